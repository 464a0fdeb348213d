"""Swap search in two turns: among all columns, then among those of the plans that came closest.

In a large model, the plans that nearly cover it fail in different places, and seldom is all of it
right at once. Their columns together are few, and often hold a cover.
"""

from collections.abc import Iterator

import numpy as np

from ...util.arrays import Ints
from .weighting import SwapSearch

SPELL, SPELLS_IN_A_TURN = 7e5, 300  # each spell gives one plan
MERGED, CARRIED = 70, 20  # plans; the latter from a search among the few to the next merger

_Spell = tuple[Ints | None, float]


class Merging:
    """Runs a swap search, and now and then a second one on what that has met."""

    def __init__(self, search: SwapSearch) -> None:
        self._spells = _spells(search)

    def run(self, allowed: float) -> _Spell:
        """A cover, if this spell meets one, and the operations used."""
        cover, done = None, 0.0
        while cover is None and done < allowed:
            cover, used = next(self._spells)
            done += used
        return cover, done


def _spells(search: SwapSearch) -> Iterator[_Spell]:
    carried: list[Ints] = []
    while True:
        plans: list[Ints] = []
        yield from _turn(search, plans)
        plans = [*carried, *plans][:MERGED]
        few, carried = search.model.branch(), []
        moves = few.presolve(np.isin(few.columns, np.concatenate(plans)))
        yield None, few.operations
        if few.feasible:
            last = np.isin(search.model.columns, plans[-1])
            opened, prices = moves.carry(few, last.astype(float), search.penalties)
            yield from _turn(SwapSearch(few, np.flatnonzero(opened), prices=prices), carried)
            del carried[CARRIED:]


def _turn(search: SwapSearch, plans: list[Ints]) -> Iterator[_Spell]:
    """Leaves the plan of each spell in `plans`: the closest first, and of equals the latest."""
    met = []
    for _ in range(SPELLS_IN_A_TURN):
        yield search.run(SPELL)
        met.append((search.shortfall, search.closest))
    met.sort(key=lambda pair: -pair[0])
    plans += [plan for _, plan in reversed(met)]
