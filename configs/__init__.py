"""The shipped regions, which commands accept by name."""
