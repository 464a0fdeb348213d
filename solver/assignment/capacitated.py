"""The CFLP and the single-source CFLP: branch on the sites, and leave the trips to HiGHS.

Lagrangian bounds dismiss nearly all sets of sites. Nodes are taken lowest bound first, so the
assignment, which is the costly part, is solved only for sets that may be optimal.
"""

import heapq
from itertools import count
from typing import NamedTuple

import numpy as np

from ..model import Allocation, Bounded, Facility
from ..selection.choices import CLOSED, FREE, OPEN, States
from ..selection.solution import cutoff, whole
from ..util import Control, Floats, Ints
from .knapsacks import ascend, knapsacks_of
from .model import split_trips, to_sites

# These are choices that meet the `orlib` and `holmberg` rows of benchmarks/models.py.
ROOT_STEPS, NODE_STEPS, LEAF_STEPS = (20, 500), (4, 40), (10, 200)  # patience, and the most steps
NODES_PER_DIVE = 500
ROUGHLY = {"mip_max_nodes": 1, "mip_rel_gap": 5e-3, "mip_allow_restart": False}
HOPE = 0.005  # a rough assignment uses the trips that add at most this share to the bound
SPLIT_WORK, WHOLE_WORK = 8e-9, 5e-8  # per pair and step
SECONDS_BETWEEN_LINES = 5.0


def solve_capacitated(facility: Facility, control: Control, start: Ints | None) -> Bounded:
    """For a problem in which only the capacities bind the sites."""
    model = to_sites(facility, np.arange(len(facility.opening)))
    first = model.search(control, {"mip_rel_gap": 1.0})
    if first.solution is None:
        return first
    tree = _SiteTree(facility, first.solution, control)
    if start is not None:
        sites = np.union1d(start, facility.problem.required).astype(np.int64)
        tree.assign(sites, facility.costs.min(axis=1), roughly=True)
    bound = tree.search()
    proven = bound >= tree.enough
    return Bounded(tree.best, proven, tree.best.cost if proven else max(bound, 0.0))


class _SiteNode(NamedTuple):
    """Nodes sort by bound, then by age. `usage` is how much the relaxation opens each site."""

    bound: float
    age: int
    states: States
    duals: Floats
    usage: Floats


class _SiteTree:
    def __init__(self, facility: Facility, best: Allocation, control: Control) -> None:
        self.facility, self.best, self.control = facility, best, control
        self._sacks, self._allowed = knapsacks_of(facility), np.isfinite(facility.costs)
        self._integral = self._sacks.single and whole(facility.costs, facility.opening)
        self._order = count()

    @property
    def enough(self) -> float:
        """A bound that dismisses a node."""
        return cutoff(self.best.cost, self._integral)

    def search(self) -> float:
        """Explore until the best plan is proven or time is up; returns the bound."""
        states = np.full(len(self.facility.opening), FREE, dtype=np.int8)
        states[list(self.facility.problem.required)] = OPEN
        root = self._bounded(0.0, states, self.facility.costs.min(axis=1), ROOT_STEPS)
        heap, visited, next_dive = [root] if root else [], 0, 0
        while heap and heap[0].bound < self.enough:
            node = heapq.heappop(heap)
            if not self.control.remaining:
                return node.bound
            if not (node.states == FREE).any():
                if not self.assign(np.flatnonzero(node.states == OPEN), node.duals):
                    return node.bound
                continue
            if visited == next_dive:
                self._dive(node)
                next_dive += min(max(visited, 50), NODES_PER_DIVE)
            for child in self._children(node):
                heapq.heappush(heap, child)
            visited += 1
            line = f"Cost: between {node.bound:,.7g} and {self.best.cost:,.7g}"
            self.control.say(line, after=SECONDS_BETWEEN_LINES)
        return np.inf

    def assign(self, sites: Ints, duals: Floats, *, roughly: bool = False) -> bool:
        """Look for a better plan on exactly these sites; True if that question is settled."""
        costs, states = self.facility.costs, np.full(len(self.facility.opening), CLOSED, np.int8)
        states[sites] = OPEN
        allowed = self._allowed & (states == OPEN)
        if not allowed.any(axis=1).all():
            return True
        bound, duals, _, _ = self._ascend(states, duals, LEAF_STEPS)
        if bound >= self.enough:
            return True
        if self._sacks.single:  # a trip adds at least its cost less its dual to the bound
            room = min(self.enough - bound, HOPE * abs(bound) if roughly else np.inf)
            model = to_sites(self.facility, sites, allowed & (costs - duals[:, None] <= room))
            if roughly:
                result = model.search(self.control, ROUGHLY, cutoff=self.enough)
            else:
                result = model.minimise(model.costs, self.control, cutoff=self.enough)
        else:
            result = Bounded(split_trips(self.facility, sites, self.control), True, bound)
        if result.solution is not None and result.solution.cost < self.best.cost:
            self.best = result.solution
        return result.proven and not roughly

    def _ascend(
        self, states: States, duals: Floats, steps: tuple[int, int]
    ) -> tuple[float, Floats, Floats, Floats]:
        sacks, enough = self._sacks, self.enough
        bound, duals, reduced, usage, taken = ascend(sacks, states, duals, enough, *steps)
        pairs = len(duals) * int((states != CLOSED).sum())
        rate = WHOLE_WORK if self._sacks.single else SPLIT_WORK
        self.control.spend(1e-4 + taken * pairs * rate)
        return bound, duals, reduced, usage

    def _bounded(
        self, bound: float, states: States, duals: Floats, steps: tuple[int, int]
    ) -> _SiteNode | None:
        """A node with the sites decided that its bound decides; None if it has no hope."""
        if not self._allowed[:, states != CLOSED].any(axis=1).all():
            return None
        reached, duals, reduced, usage = self._ascend(states, duals, steps)
        if reached >= self.enough:
            return None
        decided = (states == FREE) & (reached + np.abs(reduced) >= self.enough)
        states[decided] = np.where(reduced[decided] > 0, CLOSED, OPEN)
        return _SiteNode(max(bound, reached), next(self._order), states, duals, usage)

    def _children(self, node: _SiteNode) -> list[_SiteNode]:
        """The hopeful ones, after branching on the most capacity that is in doubt."""
        doubt = (node.usage * (1 - node.usage) + 1e-9) * (self._sacks.capacities + 1e-9)
        site = np.where(node.states == FREE, doubt, -1).argmax()
        children = []
        for state in (OPEN, CLOSED):
            states = node.states.copy()
            states[site] = state
            children.append(self._bounded(node.bound, states, node.duals, NODE_STEPS))
        return [child for child in children if child is not None]

    def _dive(self, node: _SiteNode) -> None:
        """Follow the better child until the sites are clear, and try that plan."""
        while self.control.remaining:
            opened = (node.states == OPEN) | ((node.states == FREE) & (node.usage > 0.9))
            clear = not (node.usage[(node.states == FREE) & ~opened] > 0.1).any()
            if clear and self._sacks.capacities[opened].sum() >= self._sacks.need:
                self.assign(np.flatnonzero(opened), node.duals, roughly=True)
                return
            children = self._children(node) if (node.states == FREE).any() else []
            if not children:
                return
            node = min(children)
