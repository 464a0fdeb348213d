"""Turn the addresses in a config into verified local files."""
