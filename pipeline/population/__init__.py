"""Population in any form, turned into whole people per demand point."""

from .homes import Homes
from .settlements import unmapped_settlements
from .weights import Weights, weigh

__all__ = ["Homes", "Weights", "unmapped_settlements", "weigh"]
