"""The plans on offer when the page opens. It starts from the first."""

import logging

import numpy as np

from evenreach.solver import InputError, Options, Problem

from ..study.study import Sites
from .board import Board
from .drafts import Draft, Question
from .form import Settings
from .solving import BackgroundSolve

log = logging.getLogger(__name__)

USUAL_SITES = 5
SECONDS = 10


def asked_start(board: Board, sites: Sites, p: int | None) -> dict[str, Draft]:
    """The sites that were named, or a fair plan with p sites, or nothing."""
    if ids := board.study.site_ids(sites):
        if p is not None:
            raise InputError("Both sites and p are given; the page starts from one of them.")
        return {"Start": Draft(sites=tuple(sorted(ids)))}
    if p is not None and p < 1:
        raise InputError(f"p is {p}; use a whole number from 1 up.")
    return {} if p is None else _fair(board, p)


def offered(board: Board, plans: dict[str, Draft]) -> dict[str, Draft]:
    """Today's sites, and a run's plans."""
    return ({"Today": Draft(sites=tuple(sorted(board.today.sites)))} if board.today else {}) | plans


def usual_start(board: Board) -> dict[str, Draft]:
    problem = board.study.problem
    return _fair(board, min(max(USUAL_SITES, _sites_to_reach_all(problem)), len(problem.site_ids)))


def _fair(board: Board, p: int) -> dict[str, Draft]:
    """Capacities are set aside, since p sites may not hold everyone."""
    log.info("Finding %d sites to start from, for %d s at most", p, SECONDS)
    problem = board.study.problem
    aside: Settings = {"model": "uflp"} if Options().limits_sizes(problem) else {}
    question = Question(draft=Draft(sites=(problem.site_ids[0],), settings=aside), p=p)
    return {"Start": BackgroundSolve(board, question, SECONDS).run()}


def _sites_to_reach_all(problem: Problem) -> int:
    """So many sites are enough to give every island one."""
    stranded, count = problem.customers, 0
    while len(stranded):
        site = problem.distances.rows(stranded[:1])[0].argmin()
        others = stranded[1:]
        stranded, count = others[np.isinf(problem.distances.columns([site])[0][others])], count + 1
    return count
