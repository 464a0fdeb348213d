"""Population in any form, turned into whole people per demand point."""

from .weights import Weights, weigh

__all__ = ["Weights", "weigh"]
