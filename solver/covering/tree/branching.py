"""Ryan and Foster's rule: either some open site covers both of two rows, or none does.

Neighbouring sites are nearly alike, so closing one of them would move no bound.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...util import Bools, Floats, Ints, kernel
from .. import tuning
from ..bitsets import MANDATORY
from ..lp.subset_rows import Overlaps
from ..model import CoveringModel


class Disjunction(NamedTuple):
    """One of these columns opens, or none does. They are those that cover all of `rows`; with no
    rows, a single one.
    """

    columns: Bools
    rows: Ints

    @classmethod
    def pair(cls, model: CoveringModel, a: int, b: int) -> "Disjunction":
        return cls(model.covering(a) & model.covering(b), np.array([a, b]))

    def is_new(self, model: CoveringModel) -> bool:
        """Whether there are such columns, and no mandatory row says yet that one of them opens."""
        (start, members), inside = model.by_row, self.columns
        short = (model.kind == MANDATORY) & (np.diff(start) <= inside.sum())
        rows = np.flatnonzero(model.covered_by(np.flatnonzero(inside)) & short)
        rows = rows[inside[members[start[rows]]] & inside[members[start[rows + 1] - 1]]]
        said = (inside[members[start[row] : start[row + 1]]].all() for row in rows)
        return bool(inside.any()) and not any(said)

    def branches(self, model: CoveringModel) -> tuple[CoveringModel, CoveringModel]:
        """The models in which some of the columns open, and none; the latter still lists them."""
        some, none = model.branch(self.columns), model.branch()
        if model.steps is not None:
            step = {"split": model.rows[self.rows], "as": model.rows_made}
            single = {} if len(self.rows) else {"site": model.columns[self.columns][0]}
            model.steps.append({**step, **single, "some": some.steps, "none": none.steps})
        return some, none


def best_pairs(
    model: CoveringModel, overlaps: Overlaps, duals: Floats, count: int
) -> list[Disjunction]:
    """Disjoint pairs of rows with large duals, whose common columns are about half open."""
    scores, partner = _partners(overlaps.together, duals[overlaps.rows] ** 0.7)
    splits: list[Disjunction] = []
    taken: set[int] = set()
    for a in np.argsort(-scores, kind="stable").tolist():
        if len(splits) == count or scores[a] == 0:
            break
        if taken.isdisjoint(pair := overlaps.rows[[a, partner[a]]].tolist()):
            splits.append(Disjunction.pair(model, *pair))
            taken.update(pair)
    return [split for split in splits if split.is_new(model)]


def last_resort(model: CoveringModel, primal: Floats) -> list[Disjunction]:
    """Where no pair is in doubt, since a limit is overspent within the LP's tolerance.

    There is none if every column must open.
    """
    missed = ~model.covered_by(np.flatnonzero(primal > 0.5)) & (model.kind >= 0)
    for row in np.flatnonzero(missed)[np.argsort(-model.weight[missed], kind="stable")]:
        if (split := Disjunction.pair(model, row, row)).is_new(model):
            return [split]
    if (needed := model.needed()).all():
        return []
    column = np.where(needed, np.inf, np.abs(primal - 0.5)).argmin()
    return [Disjunction(np.arange(len(primal)) == column, np.empty(0, dtype=np.int64))]


@kernel
def _partners(together: NDArray[np.float32], worth: Floats) -> tuple[Floats, Ints]:
    """Each row's best partner among those of more worth, or itself."""
    scores, partner = np.zeros(len(worth)), np.zeros(len(worth), np.int64)
    for a in range(len(worth)):
        for b in range(len(worth) if worth[a] else 0):
            doubt = min(together[a, b], 1 - together[a, b])
            score = doubt * worth[a] * worth[b]
            if doubt > tuning.LEAST_FRACTION and worth[b] >= worth[a] and score > scores[a]:
                scores[a], partner[a] = score, b
    return scores, partner
