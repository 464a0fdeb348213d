"""Exact models of who goes to which site, on dense matrices: capacities, sizes and costs."""
