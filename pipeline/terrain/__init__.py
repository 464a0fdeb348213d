"""Slopes, travel across open country, and closed ground; start at `stages.py`."""
