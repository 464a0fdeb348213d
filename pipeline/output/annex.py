"""What a plan brings along for its outputs."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from evenreach.solver import Plan
from evenreach.solver.util.arrays import Ints

KINDS = ("fair", "fair-99", "balanced", "efficient")  # of the plans to choose from, in order
MOST = 99  # percent of the people, for whom the plan "fair-99" is made


@dataclass(frozen=True, eq=False, kw_only=True)
class Annex:
    """What a plan does not say of its question, and the answers to further ones. Each may be empty.

    kept: the ids of the sites that had to stay open. moves: how many of today's could close.
    choices: by kind, the plans that are set side by side; this plan may be one of them.
    today: today's sites, evaluated.
    room: by site id, the candidates to which that site may move while the others stay.
    room_distance: no trip that is within it grows beyond it by such a move.
    room_complete: False if a limit ended the search, so that the room may be larger.
    alternatives: other good plans. shared: the plan's sites with a counterpart in each of them.
    steps: a rollout that ends at the plan; each step with the best plan of its size, if known.
    """

    kept: Sequence[str] = ()
    moves: int | None = None
    choices: Mapping[str, Plan] = field(default_factory=dict)
    today: Plan | None = None
    room: Mapping[str, Ints] = field(default_factory=dict)
    room_distance: float | None = None
    room_complete: bool = True
    alternatives: Sequence[Plan] = ()
    shared: Sequence[str] = ()
    steps: Sequence[tuple[Plan, Plan | None]] = ()

    @property
    def common(self) -> "Annex":
        """What holds for every plan that answers the same question."""
        return Annex(kept=self.kept, moves=self.moves, choices=self.choices, today=self.today)


NO_ANNEX = Annex()
