"""From a place's name to its data, and to an ordinary config: the work behind `evenreach plan`."""

from .finding import Request, find
from .writing import write_config

__all__ = ["Request", "find", "write_config"]
