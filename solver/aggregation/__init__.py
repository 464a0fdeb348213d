"""Fewer demand points in place of many: row-column aggregation and re-aggregation."""
