"""From OpenStreetMap data to an area, its zones, demand points, sites and a road network."""
