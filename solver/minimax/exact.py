"""The exact lexicographic minimax, class by class, without aggregation.

Each class asks one question: can a plan keep the settled counts, do no worse in this class, and
yet bring in one of those at or beyond it? If not, the count is optimal, and every site that
would have helped is ruled out for good, which makes the later questions ever smaller. If a plan
ties, the class stays in the model as a count, as in Ogryczak's Algorithm 2.
"""

from ..covering import tuning
from ..covering.emphasis import Emphasis, Undecided
from ..model import Options, Outcome, Problem
from ..util import Control
from .proof import Proof


def solve_exact(problem: Problem, options: Options, control: Control) -> Outcome:
    """The lexicographic optimum; if stopped, the best plan so far and how far it is proven."""
    proof = Proof(problem, options, control)
    proven: list[int] = []
    stopped = "levels"
    with proof.anytime():
        try:
            proof.skip_empty_classes()
            _settle_classes(proof, proven, options)
            if proof.discrete.exempt and proof.next_class is None:
                proof.turn_to_the_exempt()
                _settle_classes(proof, proven, options)
        except Undecided:
            stopped = "size"
    done = proof.next_class is None
    down_to = 0.0 if done else proof.discrete.classes.edge(min(proven)) if proven else None
    return proof.outcome(proven=done, proven_down_to=down_to, stopped=None if done else stopped)


def _settle_classes(proof: Proof, proven: list[int], options: Options) -> None:
    plain, limited = proof.discrete.backup == 1, options.time_limit or options.work_limit
    while (k := proof.next_class) is not None and len(proven) != options.levels:
        if not (plain or limited) and proof.control.work > tuning.BACKUP_WORK:
            raise Undecided
        if not _settle(proof, k):
            proof.skip_empty_classes()
            continue
        proven.append(k)
        proof.say("Proven for all trips over %s", k - 1)


def _settle(proof: Proof, k: int) -> bool:
    """Minimise the people at or beyond class k. False if that empties the class.

    With a backup, a site near a customer need not help it, so none is ruled out. Every count then
    stays in the model, and the work for each is bounded.
    """
    backup = proof.discrete.backup > 1
    emphasis = Emphasis.TRUNCATED if backup else Emphasis.OPTIMALITY
    while proof.next_class == k:
        people = proof.people_from(k)
        tied = backup or _rule_out_helpers(proof, k)
        if proof.people_from(k) < people:
            continue
        if not tied or proof.find(k - 1, people - 1, emphasis=emphasis) is None:
            proof.settled = k
            return True
    return False


def _rule_out_helpers(proof: Proof, k: int) -> bool:
    """Rule out the sites near those at or beyond class k whom no plan as good brings in.

    True if a plan tied. Ties mostly trade a few people, and one proof about all the others
    then leaves little to prove of the count, and of every class after it.
    """
    people, members, weights = proof.people_from(k), proof.classes >= k, proof.discrete.weights
    in_doubt = weights[members & (proof.rows.floors < k)].sum()
    for ties in range(tuning.MAX_TIES):
        # After a tie, one of the farther customers may come in while one of class k goes out.
        helping = proof.helping(members, k)
        if not len(helping):
            return ties > 0
        if (other := proof.find(k - 1, people, one_of=helping)) is None:
            proof.rows.rule_out(helping)
            return ties > 0
        members &= other >= k
        left = weights[members & (proof.rows.floors < k)].sum()
        if proof.people_from(k) < people or left < tuning.TIE_SHARE * in_doubt:
            break
    return True
