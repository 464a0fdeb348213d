"""The one reader of tables, as people really save them. It needs no pandas."""

from .headers import column_key
from .reader import PLACES, MissingColumnError, read_table
from .table import Table

__all__ = ["PLACES", "MissingColumnError", "Table", "column_key", "read_table"]
