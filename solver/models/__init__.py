"""Costs, capacities, covering, Ogryczak's related concepts and the cost-bottleneck frontier."""
