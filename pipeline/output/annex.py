"""What a plan brings along for its outputs."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from evenreach.solver import Plan
from evenreach.solver.util.arrays import Ints


@dataclass(frozen=True, eq=False, kw_only=True)
class Annex:
    """The answers to further questions about one plan. Each may be empty.

    room: by site id, the candidates to which that site may move while the others stay.
    room_distance: no trip that is within it grows beyond it by such a move.
    room_complete: False if a limit ended the search, so that the room may be larger.
    alternatives: other good plans. shared: the plan's sites with a counterpart in each of them.
    steps: a rollout that ends at the plan; each step with the best plan of its size, if known.
    """

    room: Mapping[str, Ints] = field(default_factory=dict)
    room_distance: float | None = None
    room_complete: bool = True
    alternatives: Sequence[Plan] = ()
    shared: Sequence[str] = ()
    steps: Sequence[tuple[Plan, Plan | None]] = ()


NO_ANNEX = Annex()
