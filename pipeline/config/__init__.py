"""The config file: its schema, how it is read, and a template."""
