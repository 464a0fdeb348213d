"""The uncapacitated facility location problem, by Erlenkotter's dual method (1978).

Minimise the opening costs f_i of the open sites plus each customer's least cost c_ij among them.
The dual gives each customer a dual v_j, such that no site's slack f_i - Σ max(0, v_j - c_ij) is
negative; the sum of the duals is then a lower bound. Dual ascent raises the duals, the sites
left without slack give a plan, dual adjustment narrows the gap, and branching closes it.
"""

import math
from typing import NamedTuple

import numpy as np

from ..selection.choices import CLOSED, ENTRY_WORK, FREE, OPEN, Choices, States
from ..selection.solution import Selection, conclude, cutoff, whole
from ..util import Bools, Control, Floats, Ints, kernel

ENTRIES_PER_CALL = 2_000_000  # between two looks at the limits


class Dual(NamedTuple):
    """Duals, slacks, and per customer the end of its entries that cost no more than its dual."""

    v: Floats
    slack: Floats
    reach: Ints
    tolerance: float


class DepthFirst(NamedTuple):
    """A depth-first search. A branch first opens its site and then closes it.

    Per site: its state, the depth that fixed it, and whether the best plan opens it. Per depth: the
    site and the bound.
    """

    state: States
    fixed_at: Ints
    best: Bools
    branch: Ints
    bound: Floats


def solve_uflp(
    choices: Choices, opening: Floats, required: Ints, control: Control, budget: float = math.inf
) -> Selection:
    """The cheapest sites for customers who each have some choice. Opening may be a gain.

    The search stops unproven after a `budget` of nodes times entries.
    """
    forced = opening < 0
    forced[required] = True
    # Gains are set aside, so that all totals are from 0 up.
    gains, opening = float(opening[opening < 0].sum()), np.maximum(opening, 0.0)
    count, integral = len(opening), whole(choices.cost, opening)
    state = np.where(forced, OPEN, FREE).astype(np.int8)
    best, branches = np.ones(count, dtype=np.bool_), np.zeros(count + 1, np.int64)
    tree = DepthFirst(state, np.full(count, -1), best, branches, np.zeros(count + 1))
    cost = float(choices.cost[choices.start[:-1]].sum() + opening.sum())
    nodes = 1 + ENTRIES_PER_CALL // (len(choices.cost) + 1)
    depth = 0
    while True:
        enough = cutoff(cost, integral)
        depth, cost, left = _search(choices, opening, tree, depth, cost, enough, nodes)
        control.spend((nodes - left) * (len(choices.cost) + 1000) * 5 * ENTRY_WORK)
        budget -= nodes * len(choices.cost)
        if depth < 0 or budget < 0 or not control.remaining:
            break
    bound = cost
    if depth >= 0:
        waiting = tree.state[tree.branch[:depth]] == OPEN
        bound = tree.bound[:depth][waiting].min(initial=tree.bound[depth - 1])
    found = conclude(np.flatnonzero(best), cost, bound, integral)
    return found._replace(cost=found.cost + gains, bound=found.bound + gains)


@kernel
def _ascend(choices: Choices, dual: Dual, customers: Ints, count: int) -> None:
    """Dual ascent: raise the duals of the first `count` customers in turn, a cost at a time."""
    start, site, cost, _ = choices
    v, slack, reach, tolerance = dual
    while count:
        rising = 0
        for position in range(count):
            j = customers[position]
            room = np.inf
            for entry in range(start[j], reach[j]):
                room = min(room, slack[site[entry]])
                if room <= tolerance:
                    break
            if room <= tolerance:
                continue
            target = v[j] + room
            if reach[j] < start[j + 1] and cost[reach[j]] <= target:
                target = cost[reach[j]]
                customers[rising] = j
                rising += 1
            for entry in range(start[j], reach[j]):
                slack[site[entry]] -= target - v[j]
            v[j] = target
            while reach[j] < start[j + 1] and cost[reach[j]] <= target:
                reach[j] += 1
        count = rising


@kernel
def _tight(choices: Choices, dual: Dual, j: int) -> tuple[int, int]:
    """The two nearest sites without slack that a customer's dual reaches; -1 for none."""
    first = -1
    for entry in range(choices.start[j], dual.reach[j]):
        site = np.int64(choices.site[entry])
        if dual.slack[site] <= dual.tolerance:
            if first >= 0:
                return first, site  # type: ignore[return-value]
            first = site  # type: ignore[assignment]
    return first, -1


@kernel
def _primal(choices: Choices, dual: Dual, state: States, sole: Ints) -> Bools:
    """Open the sites that are some customer's only tight one (noted in `sole`), then any needed."""
    is_open = state == OPEN
    for j in range(len(sole)):
        first, second = _tight(choices, dual, j)
        sole[j] = first if second < 0 else -1
        if sole[j] >= 0:
            is_open[first] = True
    for j in range(len(sole)):
        for entry in range(choices.start[j], dual.reach[j]):
            if is_open[choices.site[entry]]:
                break
        else:
            is_open[_tight(choices, dual, j)[0]] = True
    return is_open


@kernel
def _adjust(choices: Choices, dual: Dual, is_open: Bools, sole: Ints) -> None:
    """Dual adjustment: lower a dual that pays into several open sites, so that others can rise."""
    start, site, cost, _ = choices
    v, slack, reach, _ = dual
    queue, freed = np.empty(len(v), np.int64), np.full(len(slack), -1)
    for j in range(len(v)):
        below, paid_into = start[j], 0
        while below < reach[j] and cost[below] < v[j]:
            if is_open[site[below]]:
                freed[site[below]] = j
                paid_into += 1
            below += 1
        count = 0
        for other in range(len(v) if paid_into > 1 else 0):
            if sole[other] >= 0 and freed[sole[other]] == j:
                queue[count] = other
                count += 1
        if not count:
            continue
        for entry in range(start[j], below):
            slack[site[entry]] += v[j] - cost[below - 1]
        v[j], reach[j] = cost[below - 1], below
        _ascend(choices, dual, queue, count)
        for position in range(len(queue)):
            queue[position] = (j + position) % len(queue)
        _ascend(choices, dual, queue, len(queue))


@kernel
def _judge(
    choices: Choices, opening: Floats, dual: Dual, state: States, is_open: Bools
) -> tuple[float, float, int]:
    """The plan's cost, the bound, and the free open site that has most part in the gap."""
    start, site, cost, _ = choices
    total, bound, blame = 0.0, 0.0, np.zeros(len(state))
    for j in range(len(dual.v)):
        nearest = start[j]
        while not is_open[site[nearest]]:
            nearest += 1
        total += cost[nearest]
        bound += dual.v[j]
        for entry in range(nearest + 1, dual.reach[j]):
            if is_open[site[entry]]:
                blame[site[entry]] += dual.v[j] - cost[entry]
                blame[site[nearest]] += dual.v[j] - cost[entry]
    branch = -1
    for i in range(len(state)):
        total += opening[i] * is_open[i]
        bound += opening[i] * (state[i] == OPEN)
        if is_open[i] and state[i] == FREE and (branch < 0 or blame[i] > blame[branch]):
            branch = i
    return total, bound, branch


@kernel
def _restart(choices: Choices, opening: Floats, state: States, dual: Dual) -> bool:
    """Set each dual to the cheapest cost that is not closed; False if a customer has none."""
    start, site, cost, _ = choices
    for i in range(len(state)):
        dual.slack[i] = np.inf if state[i] == CLOSED else opening[i] * (state[i] == FREE)
    for j in range(len(dual.v)):
        entry = start[j]
        while entry < start[j + 1] and state[site[entry]] == CLOSED:
            entry += 1
        if entry == start[j + 1]:
            return False
        dual.v[j] = cost[entry]
        while entry < start[j + 1] and cost[entry] <= dual.v[j]:
            entry += 1
        dual.reach[j] = entry
    return True


@kernel
def _search(
    choices: Choices, opening: Floats, tree: DepthFirst, depth: int, best_cost: float,
    enough: float, nodes: int,
) -> tuple[int, float, int]:  # fmt: skip
    """Branch and bound, up to a better plan or `nodes` nodes, of which the rest is returned.

    A depth of -1 means finished.
    """
    state, fixed_at, best, branches, bounds = tree
    customers, before = len(choices.truncation), best_cost
    sole = np.empty(customers, np.int64)
    v, slack = np.empty(customers), np.empty(len(state))
    dual = Dual(v, slack, np.empty(customers, np.int64), 1e-13 * best_cost)
    while nodes and depth >= 0 and best_cost == before:
        nodes -= 1
        bound, branch = np.inf, -1
        if _restart(choices, opening, state, dual):
            _ascend(choices, dual, np.arange(customers), customers)
            bound = -np.inf
            while True:
                last, is_open = bound, _primal(choices, dual, state, sole)
                cost, bound, branch = _judge(choices, opening, dual, state, is_open)
                if cost < best_cost:
                    best_cost, enough = cost, min(enough, cost)
                    for i in range(len(best)):
                        best[i] = is_open[i]
                if bound >= enough or bound - last <= 0.02 * (best_cost - bound):
                    break
                _adjust(choices, dual, is_open, sole)
        if bound < enough and branch >= 0:
            for i in range(len(state)):
                if state[i] == FREE and i != branch and bound + slack[i] >= enough:
                    state[i], fixed_at[i] = CLOSED, depth
            branches[depth] = branch
            bounds[depth] = max(bound, bounds[depth - 1]) if depth else bound
            state[branch], fixed_at[branch] = OPEN, depth
            depth += 1
            continue
        while depth and (state[branches[depth - 1]] == CLOSED or bounds[depth - 1] >= enough):
            depth -= 1
        if not depth:
            return -1, best_cost, nodes
        state[branches[depth - 1]] = CLOSED
        for i in range(len(state)):
            if fixed_at[i] >= depth:
                state[i], fixed_at[i] = FREE, -1
    return depth, best_cost, nodes
