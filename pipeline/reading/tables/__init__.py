"""The one reader of CSV and xlsx tables, as people really save them. It needs no pandas."""

from .reader import MissingColumnError, read_table
from .table import Table, column_key

__all__ = ["MissingColumnError", "Table", "column_key", "read_table"]
