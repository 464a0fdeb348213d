"""The lexicographic minimax and the p-center, by covering models and row generation."""
