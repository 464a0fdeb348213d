"""The constants that steer the covering engine."""

UNIT = 5e8  # operations in a unit of work
