"""A-LEX: Buzna, Koháni and Janáček (2014), section 2.2.

The problem P_k has only the costs 0, b_j and "forbidden", so it is solved as a maximal covering
problem with mandatory rows. Where P_k has tied optima A-LEX keeps one set J_k and may miss the
optimum (Proposition 3), so only the farthest class counts as proven.
"""

from contextlib import suppress

from ..covering import tuning
from ..covering.emphasis import Emphasis, Undecided
from ..model import Options, Outcome, Problem
from ..util import Control
from .proof import Proof


def solve_alex(
    problem: Problem, options: Options, control: Control, emphasis: Emphasis = Emphasis.OPTIMALITY
) -> Outcome:
    """A plan that is lexicographically optimal unless a tie misleads it.

    emphasis: with less than the full one, a P_k that is too hard keeps its best known solution, and
        the outcome's claims do not hold.
    """
    # Step 0: all customers are active. A good plan and bisection skip the classes beyond it.
    proof = Proof(problem, options, control)
    levels = 0
    with proof.anytime():
        proof.skip_empty_classes(emphasis)
        proof.polish(control.part(work=tuning.POLISH_SHARE * control.work))
        # Step 4: go on while a customer is active.
        while (k := proof.next_class) is not None and levels != options.levels:
            # Step 1: solve P_k.
            _minimise_people_in(proof, k, emphasis)
            # Step 2: if nobody has to be in class k, find the next class where somebody has.
            members = proof.classes == k
            if not members.any():
                proof.skip_empty_classes(emphasis)
                continue
            # Step 3: J_k leaves the active set. As it is minimal, no later plan can bring one of
            # its customers nearer, so the sites that would are dropped.
            if len(helping := proof.helping(members)):
                proof.rows.rule_out(helping)
            proof.settled = k
            levels += 1
            proof.say("A-LEX has reached %s", k)
    finished = proof.next_class is None
    proven = bool((proof.classes == proof.radius).all()) and finished
    down_to = proof.discrete.classes.edge(proof.radius) if levels else None
    stopped = None if finished else "levels"
    return Outcome(proof.sites, proven, proof.lower_bound, down_to, stopped=stopped)


def _minimise_people_in(proof: Proof, k: int, emphasis: Emphasis) -> None:
    with suppress(Undecided):
        while len(helping := proof.helping(proof.classes == k)):
            fewer = proof.people_from(k) - 1
            if proof.find(k - 1, fewer, one_of=helping, emphasis=emphasis) is None:
                return
