"""The lexicographic minimax and the p-center, as questions to the covering engine."""
