"""The p-median and the uncapacitated facility location problem."""
