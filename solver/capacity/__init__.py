"""Models in which capacities or opening costs decide who goes where."""
