"""Check a certificate: that no plan has every trip within some distance.

This file uses nothing of the solver. Distances come from scipy, and the rest is whole numbers.
docs/certificate.md gives the format.

The witnesses are a few demand points. Each is a row: the sites near enough to it, of which a plan
must open one. Each step keeps this true: if there is a plan, one is left in some open case.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

FORMAT, VERSION = "evenreach-certificate", 2


class Refused(Exception):
    """The certificate does not prove its claim."""


class Ground(NamedTuple):
    """An instance as plain data. `geometry` has a `matrix`; or `points` and `candidates`, as
    coordinates with a `rounding`, or as nodes of the arcs `tails`, `heads` and `lengths`.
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


def check(certificate: Any, ground: Ground) -> dict[str, Any]:
    """The claim, if it is proven."""
    try:
        _need(certificate["format"] == FORMAT, "it is not a certificate")
        _need(certificate["version"] in (1, VERSION), "it has another version; upgrade evenreach")
        claim = certificate["claim"]
        cases = [_first_case(certificate, ground)]
        free, moves = _whole(claim["p"]) - len(set(claim["keep"])), _whole(claim["move"] or 0)
        for number, step in enumerate(certificate["steps"], 1):
            _need(len(cases) > 0, f"step {number} comes after the end of the proof")
            try:
                cases += _take(step, cases.pop(), free, moves)
            except Refused as error:
                raise Refused(f"in step {number}, {error}") from None
    except (LookupError, TypeError, ValueError, OverflowError) as error:
        raise Refused(f"it is malformed, or is for another instance ({error!r})") from None
    _need(not cases, "the proof ends with cases left open")
    return dict(claim)


def _first_case(certificate: dict[str, Any], ground: Ground) -> Case:
    claim, tolerance = certificate["claim"], certificate["tolerance"]
    _need(tolerance >= 0 and np.isfinite(claim["within"] + tolerance), "its distance is no number")
    point = {name: k for k, name in enumerate(ground.point_ids)}
    site = {name: k for k, name in enumerate(ground.site_ids)}
    kept, rows = [site[name] for name in claim["keep"]], []
    for name in certificate["witnesses"]:
        _need(ground.people[point[name]] > 0, f"nobody lives at the witness {name!r}")
        rows.append(_distances(ground.geometry, point[name]) <= claim["within"] + tolerance)
        _need(not rows[-1][kept].any(), f"a kept site serves the witness {name!r}")
    witnesses = len(rows)
    if claim["move"] is not None:
        rows += [np.arange(len(site)) == k for k in sorted({*ground.existing} - {*kept})]
    alive = np.ones(len(site), dtype=bool)
    return Case(alive, dict(enumerate(rows)), frozenset(range(witnesses, len(rows))))


def _take(step: dict[str, Any], case: Case, free: int, moves: int) -> list[Case]:
    """The cases that are left of one after a step. The last is taken next."""
    alive, rows, soft = case.alive.copy(), dict(case.rows), case.soft
    if "forget" in step:  # fewer rows only let more plans in
        return [
            Case(alive, {k: row for k, row in rows.items() if k not in {*step["forget"]}}, soft)
        ]
    if "empty" in step:
        _need(
            step["empty"] not in soft and not (rows[step["empty"]] & alive).any(),
            "a row has a site",
        )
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
        one = Case(alive, rows | {_whole(step["as"]): sites}, soft - {step["as"]})
        return [Case(alive & ~sites, rows, soft), one]

    # A plan collects every row's price, but for `moves` soft rows, from at most `free` sites.
    prices = {k: _whole(price) for k, price in zip(step["rows"], step["prices"], strict=True)}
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
            prices[k] -= _whole(rebate)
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


def _distances(geometry: dict[str, Any], point: int) -> np.ndarray:
    """From one demand point to all candidates."""
    if "matrix" in geometry:
        return geometry["matrix"][point]
    origin, candidates = geometry["points"][point], geometry["candidates"]
    if "rounding" in geometry:
        exact = np.sqrt(np.square(candidates - origin).sum(axis=1))
        rounded = {
            "floor": np.floor(exact),
            "nearest": np.floor(exact + 0.5),
            "ceil": np.ceil(exact),
        }
        return rounded.get(geometry["rounding"], exact)
    if "graph" not in geometry:  # of parallel arcs the shortest counts; scipy would add them up
        tails, heads, lengths = (geometry[name] for name in ("tails", "heads", "lengths"))
        size = 1 + max(a.max(initial=0) for a in (tails, heads, geometry["points"], candidates))
        order = np.argsort(lengths)
        arcs = order[np.unique((tails * size + heads)[order], return_index=True)[1]]
        ends = tails[arcs].astype(np.int32), heads[arcs].astype(np.int32)
        geometry["graph"] = sparse.csr_array((lengths[arcs], ends), shape=(size, size))
    return dijkstra(geometry["graph"], indices=origin)[candidates]


def _whole(value: Any) -> int:
    _need(type(value) is int and value >= 0, f"{value!r} is not a whole number from 0 up")
    return int(value)


def _need(holds: Any, otherwise: str) -> None:
    if not holds:
        raise Refused(otherwise)
