"""With no grid: spread a stated total over the floor area of homes."""

from shapely.geometry.base import BaseGeometry

from evenreach.solver import InputError

from ..config.population import PopulationSection
from .features import Points
from .homes import Homes


def estimate_from_homes(
    homes: Homes | None, boundary: BaseGeometry, section: PopulationSection
) -> Points:
    """A point per home, weighted by its floor area. `weigh` scales it to the total."""
    homes = homes and homes.inside(boundary)
    if not homes or not len(homes.xy):
        raise InputError(
            "The map has no residential buildings in the area, so the population cannot be "
            "estimated. Set `source` under [population] to a population grid."
        )
    note = (
        f"The population is an estimate: the stated {section.total:,} people are spread "
        f"over the floor area of {len(homes.xy):,} buildings that may be homes."
    )
    return Points(homes.xy, homes.floor_area, boundary.envelope, [note])
