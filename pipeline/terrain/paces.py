"""How a slope changes the pace of each mode. The rules and their constants are AccessMod's."""

import numpy as np

from evenreach.solver.util.arrays import Floats, Ints

MODES = ("walk", "cycle", "drive")
WALK, CYCLE, DRIVE = range(3)

WEIGHT = 95 * 9.8  # newtons of rider and bicycle
ROLLING = 0.012
DRAG = 0.5 * 1.2 * 0.445  # half the density of air, times the drag area in m²
FASTEST = 2  # times a bicycle's speed on the flat


def on_slope(paces: Floats, modes: Ints, slopes: Floats) -> Floats:
    """Seconds per metre, from those on the flat and the rise per metre in the way of travel."""
    paces = paces.astype(np.float64)
    for mode, rule in ((WALK, walking), (CYCLE, cycling)):
        some = (modes == mode) & (paces > 0)
        paces[some] = rule(paces[some], slopes[some])
    return paces


def walking(paces: Floats, slopes: Floats) -> Floats:
    """Tobler's hiking function, which is fastest on a gentle descent."""
    return paces * np.exp(3.5 * np.abs(slopes + 0.05) - 0.175)


def cycling(paces: Floats, slopes: Floats) -> Floats:
    """The rider keeps the power of the flat: DRAG v³ + WEIGHT (ROLLING + slope) v is constant."""
    flat = 1 / paces
    power, force = DRAG * flat**3 + WEIGHT * ROLLING * flat, WEIGHT * (ROLLING + slopes)
    speed = FASTEST * flat
    for _ in range(12):  # Newton's method, from above the root of a convex function
        excess = np.maximum(DRAG * speed**3 + force * speed - power, 0)
        speed = speed - excess / np.maximum(3 * DRAG * speed**2 + force, 1e-9)
    return 1 / speed
