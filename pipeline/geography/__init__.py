"""Places: the area, its zones, demand points and sites, and what the map holds around them."""
