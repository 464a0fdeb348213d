"""The cost-bottleneck frontier of Gadegaard, Klose and Nielsen; start at frontier.py."""
