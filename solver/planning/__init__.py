"""Questions around a plan, each put to the same Problem and answered by the same methods."""
