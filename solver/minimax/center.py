"""The p-center: the least radius, by bisection over covering problems."""

from contextlib import suppress
from dataclasses import replace

from ..covering.emphasis import Emphasis, Undecided
from ..model import Options, Outcome, Problem
from ..util import Control, Ints, Stopped
from .proof import Proof


def solve_center(problem: Problem, options: Options, control: Control) -> Outcome:
    """A plan whose radius is in the lowest possible class."""
    proof = Proof(problem, replace(options, objective="center"), control)
    with proof.anytime(), suppress(Undecided):
        proof.skip_empty_classes()
    return proof.outcome(proven=proof.bound == proof.radius)


def radius_bound(problem: Problem, sites: Ints, control: Control) -> float:
    """A lower bound on any plan's radius, for a bounded amount of work, given some plan."""
    proof = Proof(problem, Options(), control)
    proof.offer(sites)
    with suppress(Stopped):
        proof.skip_empty_classes(Emphasis.TRUNCATED)
    return proof.lower_bound
