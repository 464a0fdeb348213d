"""OpenStreetMap files, decoded into columns and shapes."""
