"""Capacities, least sizes and costs at any size; start at staged.py."""
