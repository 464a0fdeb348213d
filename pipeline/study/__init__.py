"""What is asked: an instance with its names, a scenario, and its settings."""
