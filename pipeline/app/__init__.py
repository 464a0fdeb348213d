"""`evenreach serve`: the report's map, alive, for this computer's browser alone."""

from .server import serve

__all__ = ["serve"]
