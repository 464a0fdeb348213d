"""The readers of users' files: tables, vector layers, archives and CSV folders."""
