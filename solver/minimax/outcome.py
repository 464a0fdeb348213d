"""What a proof has come to, in the problem's own units."""

import math
from typing import Any

from ..model.exemption import percentile_distance
from ..model.options import Options
from ..model.plan import Outcome
from .proof import Proof


def outcome(proof: Proof, options: Options, *, proven: bool, **fields: Any) -> Outcome:
    """The bound is on the distance that counts: at the percentile, or to the second site."""
    discrete, problem, sites = proof.discrete, proof.discrete.problem, proof.sites
    details: dict[str, Any] = {}
    trips, people = discrete.trips(sites)[0], problem.weights[problem.customers]
    if options.backup > 1:
        details |= {"backup": options.backup, "backup_distance": float(trips.max())}
    if options.percentile is not None:
        distance = percentile_distance(trips, people, options.percentile)
        exempt = math.fsum(people[trips > distance])
        details |= {
            "percentile": options.percentile,
            "percentile_distance": distance,
            "exempt_population": int(exempt) if exempt.is_integer() else exempt,
        }
    if options.budget is not None and problem.opening_costs is not None:
        details["opening_cost"] = math.fsum(problem.opening_costs[sites])
    counts_people = options.objective != "center" or discrete.exempt or problem.p is None
    if proven and counts_people and not discrete.exact:
        proven, fields = False, {"stopped": "precision"}
    return Outcome(
        sites, proven, discrete.least_distance_in(proof.bound), details=details, **fields
    )
