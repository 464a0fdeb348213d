"""Choosing sites of least cost from each customer's list: what several methods share."""
