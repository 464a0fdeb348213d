"""Check a certificate: that no plan has every trip within some distance.

This file uses nothing of the solver. Distances come from scipy, and the rest is whole numbers.
docs/certificate.md gives the format.

The witnesses are a few demand points. Each is a row: the sites near enough to it, of which a plan
must open one. Each step keeps this true: if there is a plan, one is left in some open case.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

FORMAT, VERSION = "evenreach-certificate", 2

# The shape of each field: a type, [the shape of a list's items], (either shape), or an object,
# in which a name with ? may be left out. An int is from 0 up, and a float is any finite number.
CLAIM = {
    "within": float, "p": int, "keep": [str], "move": (int, None),
    "direction?": str, "group?": (str, None), "also?": [str],
}  # fmt: skip
CERTIFICATE = {
    "format": str, "version": int, "claim": CLAIM, "tolerance": float, "witnesses": [str],
    "steps": list, "resolution?": float, "breaks?": [float],
}  # fmt: skip
STEPS = {
    "forget": {"forget": [int]},
    "empty": {"empty": int},
    "dominated": {"dominated": [int], "by": [(int, -1)]},
    "split": {"split": [int], "as": int, "site?": int},
    "rows": {
        "rows": [int],
        "prices": [int],
        "triples?": [[int]],
        "rebates?": [int],
        "close?": [int],
    },
}


class Refused(Exception):
    """The certificate does not prove its claim."""


class PlainInstance(NamedTuple):
    """An instance as plain data. `geometry` has a `matrix`; or `points` and `candidates`, as
    coordinates with a `rounding`, or as nodes of the arcs `tails`, `heads` and `lengths`; or
    the `parts` of several builds, and the `sizes` that say how many points each has.
    """

    point_ids: list[str]
    people: np.ndarray
    site_ids: list[str]
    existing: list[int]
    geometry: dict[str, Any]


class Case(NamedTuple):
    """Which sites may open, and the rows by number. A soft row may stay open for one move."""

    alive: np.ndarray
    rows: dict[int, np.ndarray]
    soft: frozenset[int]


def check(
    certificate: Any, ground: PlainInstance, tick: Callable[[], None] = lambda: None
) -> dict[str, Any]:
    """The claim, if it is proven. `tick` is called now and then, and may raise to stop."""
    claim = read_claim(certificate)
    try:
        cases = [_first_case(certificate, ground, tick)]
        free, moves = claim["p"] - len(set(claim["keep"])), claim["move"] or 0
        for number, step in enumerate(certificate["steps"], 1):
            tick()
            _need(len(cases) > 0, f"step {number} comes after the end of the proof")
            try:
                cases += _take(step, cases.pop(), free, moves)
            except Refused as error:
                raise Refused(f"in step {number}, {error}") from None
    except (LookupError, ValueError, OverflowError) as error:
        raise Refused(f"it is malformed, or is for another instance ({error!r})") from None
    _need(not cases, "the proof ends with cases left open")
    return claim


def read_claim(certificate: Any) -> dict[str, Any]:
    """The claim, not yet proven, of a certificate whose fields are all known and of their type."""
    named = type(certificate) is dict and certificate.get("format") == FORMAT
    _need(named, "it is not a certificate, as `solve --certificate` writes")
    _need(certificate.get("version") in (1, VERSION), "it has another version; upgrade evenreach")
    _need_shape(certificate, CERTIFICATE, "the certificate")
    return dict(certificate["claim"])


def check_plan(
    certificate: Any, ground: PlainInstance, sites: set[int], resolution: float
) -> float:
    """The longest trip of a plan that keeps a checked claim's conditions and is in the next class.

    resolution: the width of a class, if the certificate states none.
    """
    claim, breaks = certificate["claim"], certificate.get("breaks")
    within, width = claim["within"], certificate.get("resolution", resolution)
    _need(len(sites) == claim["p"], f"the plan has {len(sites)} sites, and the claim {claim['p']}")
    for name in claim["keep"]:
        _need(ground.site_ids.index(name) in sites, f"the plan does not keep the site {name!r}")
    closed = len({*ground.existing} - sites)
    _need(claim["move"] is None or closed <= claim["move"], f"the plan closes {closed} of today's")
    if breaks:
        end = min((edge for edge in breaks if edge > within), default=1e300)
    else:
        end = within + width if within >= 0 else 0
    longest = float(_nearest(ground.geometry, sorted(sites), back=True)[ground.people > 0].max())
    _need(
        longest <= end * (1 + 1e-9),
        f"the plan's longest trip is {longest:,}, beyond the class next above {within:,}",
    )
    return longest


def _need_shape(value: Any, shape: Any, name: str) -> None:
    if isinstance(shape, dict):
        _need(type(value) is dict, f"{name} is not an object")
        for key in sorted(value.keys() - {key.rstrip("?") for key in shape}):
            raise Refused(f"{name} has the unknown field {key!r}")
        for key, inner in shape.items():
            if (field := key.rstrip("?")) in value or field == key:
                _need(field in value, f"{name} lacks the field {field}")
                _need_shape(value[field], inner, field)
    elif isinstance(shape, list):
        _need(type(value) is list, f"{name} is not a list")
        for item in value:
            _need_shape(item, shape[0], name)
    elif not _fits(value, shape):
        raise Refused(f"{name} cannot hold {value!r:.60}")


def _fits(value: Any, shape: Any) -> bool:
    if isinstance(shape, tuple):
        return _fits(value, shape[0]) or (type(value) is type(shape[1]) and value == shape[1])
    if shape is float:
        return type(value) in (int, float) and abs(value) < 1e300
    return type(value) is shape and (shape is not int or value >= 0)


def _first_case(
    certificate: dict[str, Any], ground: PlainInstance, tick: Callable[[], None]
) -> Case:
    claim, tolerance = certificate["claim"], certificate["tolerance"]
    _need(tolerance >= 0, "its tolerance is below 0")
    # Whatever the tolerance, a trip of 0.1 + 0.2 is within 0.3.
    limit = claim["within"] + max(tolerance, claim["within"] * 1e-14)
    point = {name: k for k, name in enumerate(ground.point_ids)}
    site = {name: k for k, name in enumerate(ground.site_ids)}
    kept, rows = [site[name] for name in claim["keep"]], []
    for name in certificate["witnesses"]:
        tick()
        _need(ground.people[point[name]] > 0, f"nobody lives at the witness {name!r}")
        rows.append(_nearest(ground.geometry, [point[name]]) <= limit)
        _need(not rows[-1][kept].any(), f"a kept site serves the witness {name!r}")
    witnesses = len(rows)
    if claim["move"] is not None:
        rows += [np.arange(len(site)) == k for k in sorted({*ground.existing} - {*kept})]
    alive = np.ones(len(site), dtype=bool)
    return Case(alive, dict(enumerate(rows)), frozenset(range(witnesses, len(rows))))


def _take(step: Any, case: Case, free: int, moves: int) -> list[Case]:
    """The cases that are left of one after a step. The last is taken next."""
    kinds = [kind for kind in STEPS if type(step) is dict and kind in step]
    _need(kinds, "the step is of no known kind")
    _need_shape(step, STEPS[kinds[0]], "the step")
    alive, rows, soft = case.alive.copy(), dict(case.rows), case.soft
    if "forget" in step:  # fewer rows only let more plans in
        return [Case(alive, {k: rows[k] for k in rows.keys() - step["forget"]}, soft)]
    if "empty" in step:
        _need(step["empty"] not in soft, "a soft row may be empty")
        _need(not (rows[step["empty"]] & alive).any(), "a row has a site")
        return []
    if "dominated" in step:  # a plan can take the heir instead, or do without the site
        gone, heirs = np.array(step["dominated"], dtype=int), np.array(step["by"], dtype=int)
        alive[gone], some = False, heirs >= 0
        _need(gone.shape == heirs.shape and alive[heirs[some]].all(), "an heir is closed")
        for row in rows.values():
            _need((row[gone] <= row[heirs] & some).all(), "a site is not dominated")
        return [Case(alive, rows, soft)]
    if "split" in step:  # either one of some sites opens, or none does
        sites = np.logical_and.reduce([rows[k] for k in step["split"]] or [alive])
        if "site" in step:
            sites = np.arange(len(alive)) == step["site"]
        one = Case(alive, rows | {step["as"]: sites}, soft - {step["as"]})
        return [Case(alive & ~sites, rows, soft), one]

    # A plan collects every row's price, but for `moves` soft rows, from at most `free` sites.
    prices = dict(zip(step["rows"], step["prices"], strict=True))
    _need(sum(prices.values()) < 2**62, "the prices are too large")
    excused = sorted((price for k, price in prices.items() if k in soft), reverse=True)[:moves]
    wanted, places = sum(prices.values()) - sum(excused), np.flatnonzero(alive)
    collects = np.zeros(len(alive), dtype=np.int64)
    collects[places] = sum(
        (price * rows[k][places].astype(np.int64) for k, price in prices.items()), 0
    )
    # Three rows that are covered k times have k // 2 sites at most that are in two of them. So each
    # such site past the first covers one of the rows again, and collects its price again.
    for (a, b, c), rebate in zip(step.get("triples", []), step.get("rebates", []), strict=True):
        for k in (a, b, c):
            prices[k] -= rebate
            _need(prices[k] >= 0, "a row's rebates are more than its price")
        collects[(rows[a] & (rows[b] | rows[c]) | rows[b] & rows[c]) & alive] -= rebate
        wanted -= rebate
    best = sorted(collects[places].tolist(), reverse=True)
    if "close" not in step:
        _need(sum(best[: max(free, 0)]) < wanted, "the prices do not rule out every plan")
        return []
    closing = np.array(step["close"], dtype=int)
    most = int(collects[closing].max(initial=0)) + sum(best[: max(free - 1, 0)])
    _need(free < 1 or most < wanted, "the prices do not rule out a site")
    alive[closing] = False
    return [Case(alive, rows, soft)]


def _nearest(geometry: dict[str, Any], some: list[int], *, back: bool = False) -> np.ndarray:
    """From a demand point to all candidates; or `back`, from all points to the nearest of sites."""
    if "parts" in geometry:
        if back:
            return np.concatenate([_nearest(part, some, back=True) for part in geometry["parts"]])
        starts = np.cumsum([0, *geometry["sizes"]])
        k = int(np.searchsorted(starts, some[0], "right")) - 1
        return _nearest(geometry["parts"][k], [some[0] - starts[k]])
    if "matrix" in geometry:
        return (geometry["matrix"].T if back else geometry["matrix"])[some].min(axis=0)
    origins, others = (geometry["points"], geometry["candidates"])[:: -1 if back else 1]
    if "rounding" in geometry:
        exact = np.sqrt(np.min([np.square(others - xy).sum(axis=1) for xy in origins[some]], 0))
        rounded = {"floor": np.floor(exact), "nearest": np.floor(exact + 0.5)}
        return (rounded | {"ceil": np.ceil(exact)}).get(geometry["rounding"], exact)
    if "graph" not in geometry:  # of parallel arcs the shortest counts; scipy would add them up
        tails, heads, lengths = (geometry[name] for name in ("tails", "heads", "lengths"))
        size = 1 + max(a.max(initial=0) for a in (tails, heads, origins, others))
        order = np.argsort(lengths)
        arcs = order[np.unique((tails * size + heads)[order], return_index=True)[1]]
        ends = tails[arcs].astype(np.int32), heads[arcs].astype(np.int32)
        geometry["graph"] = sparse.csr_array((lengths[arcs], ends), shape=(size, size))
    graph = geometry["graph"].T if back else geometry["graph"]
    return dijkstra(graph, indices=origins[some], min_only=True)[others]


def _need(holds: Any, otherwise: str) -> None:
    if not holds:
        raise Refused(otherwise)
