"""The covering objectives: maximal covering and set covering."""
