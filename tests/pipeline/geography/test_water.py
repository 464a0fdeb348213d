import numpy as np
import pytest
import shapely

from evenreach.pipeline.geography.water import find_sea

FRAME = shapely.box(0, 0, 10_000, 10_000)
TOWN = np.array([[2000.0, 5000], [3000, 4000], [4000, 6000]])


def sea_of(*stretches):
    """Of a coast that runs north along x = 6000, with the land to its west."""
    coast = shapely.linestrings([[(6000, south), (6000, north)] for south, north in stretches])
    return shapely.union_all(find_sea(coast, FRAME, TOWN))


@pytest.mark.parametrize(
    "stretches",
    [[(-5000, 15_000)], [(900, 9000)], [(300, 4000), (4200, 7000), (7000, 9800)]],
    ids=["whole", "cut short by the extract", "with a gap"],
)
def test_the_sea_lies_to_the_right_of_the_coast(stretches):
    sea = sea_of(*stretches)
    assert sea.intersection(FRAME).equals(shapely.box(6000, 0, 10_000, 10_000))


def test_a_scrap_of_coast_floods_no_town():
    coast = shapely.linestrings([[(9000, 5200), (9000, 5000)]])
    assert not shapely.intersects_xy(shapely.union_all(find_sea(coast, FRAME, TOWN)), TOWN).any()
