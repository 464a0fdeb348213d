"""Runs of segments with no junction between them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from evenreach.solver.util.arrays import Bools, Floats, Ints
from evenreach.solver.util.kernels import kernel

from .segments import Segments


@dataclass(frozen=True, eq=False)
class Chains:
    """The segments chain by chain, in `order`, each passed from tails[k] to heads[k].

    fixed: the nodes at which chains end. forward: whether a segment is passed as it is drawn.
    starts: whether it begins a chain.
    """

    fixed: Bools
    order: Ints
    forward: Bools
    starts: Bools
    tails: Ints
    heads: Ints

    @classmethod
    def of(cls, roads: Segments, kept: Bools | Ints) -> "Chains":
        """The chains between the junctions and these further nodes."""
        fixed = _junctions(roads)
        fixed[kept] = True
        ends = np.column_stack([roads.tails, roads.heads]).ravel()  # end e is of segment e // 2
        passing = np.flatnonzero(~fixed[ends])
        pairs = passing[np.argsort(ends[passing], kind="stable")].reshape(-1, 2)
        partner = np.full(len(ends), -1)
        partner[pairs] = pairs[:, ::-1]
        # Tails go first, so that a one-way chain is walked in its own direction.
        entries = np.flatnonzero(fixed[ends])
        entered = _follow(entries[np.argsort(entries % 2, kind="stable")], partner)
        tails, heads = ends[entered], ends[entered ^ 1]
        return cls(fixed, entered // 2, entered % 2 == 0, fixed[tails], tails, heads)

    @cached_property
    def first(self) -> Ints:
        return np.flatnonzero(self.starts)

    @cached_property
    def last(self) -> Ints:
        return np.append(self.first, len(self.order))[1:] - 1

    def totals(self, along: Floats, against: Floats) -> Floats:
        """Each chain's sum of what its segments have, a number or a row, in either direction."""
        steps = np.where(self.forward, along[self.order].T, against[self.order].T).T
        return np.add.reduceat(steps, self.first)


def _junctions(roads: Segments) -> Bools:
    """All nodes but those between two two-way segments, or one one-way in and one out."""

    def count(nodes: Ints) -> Ints:
        return np.bincount(nodes, minlength=len(roads.xy))

    leaving, entering = count(roads.tails[roads.oneway]), count(roads.heads[roads.oneway])
    degree = count(roads.tails) + count(roads.heads)
    return (degree > 0) & ((degree != 2) | (leaving != entering))


@kernel
def _follow(entries: Ints, partner: Ints) -> Ints:
    entered = np.empty(len(partner) // 2, np.int64)
    walked = np.zeros(len(partner) // 2, np.bool_)
    count = 0
    for entry in entries:
        end = entry
        while end >= 0 and not walked[end // 2]:
            walked[end // 2] = True
            entered[count] = end
            count += 1
            end = partner[end ^ 1]
    return entered[:count]
