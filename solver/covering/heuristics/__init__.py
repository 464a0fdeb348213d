"""Primal heuristics for a covering model."""
