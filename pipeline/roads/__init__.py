"""From tagged ways to a network that a traveller can use."""
