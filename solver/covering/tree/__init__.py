"""Branch and cut on a covering model."""
