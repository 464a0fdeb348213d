"""The readers of users' files: tables, vector layers and archives."""
