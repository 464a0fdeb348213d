"""The plan with which the page opens."""

import logging

import numpy as np

from evenreach.solver import InputError, Problem

from ..study.study import Sites
from .board import Board
from .drafts import Draft, Question
from .search import Search

log = logging.getLogger(__name__)

USUAL_SITES = 5
SECONDS = 10


def starts(board: Board, plans: dict[str, Draft], sites: Sites, p: int | None) -> dict[str, Draft]:
    """The drafts on offer. The first is the start: as asked, today's, a run's, or a quick solve."""
    study, problem = board.study, board.study.problem
    today = sorted(problem.site_ids[site] for site in problem.existing)
    offered = ({"Today": Draft(sites=tuple(today))} if today else {}) | plans
    if ids := study.site_ids(sites):
        if p is not None:
            raise InputError("Both sites and p are given; the page starts from one of them.")
        return {"Start": Draft(sites=tuple(sorted(ids)))} | offered
    if offered and p is None:
        return offered
    if p is None:
        p = min(max(USUAL_SITES, _sites_to_reach_all(problem)), len(problem.site_ids))
    if p < 1:
        raise InputError(f"p is {p}; use a whole number from 1 up.")
    log.info("Finding %d sites to start from, for %d s at most", p, SECONDS)
    question = Question(draft=Draft(sites=(problem.site_ids[0],)), p=p)
    return {"Start": Search(board, question, SECONDS).run()} | offered


def _sites_to_reach_all(problem: Problem) -> int:
    """So many sites are enough to give every island one."""
    stranded, count = problem.customers, 0
    while len(stranded):
        site = problem.distances.rows(stranded[:1])[0].argmin()
        others = stranded[1:]
        stranded, count = others[np.isinf(problem.distances.columns([site])[0][others])], count + 1
    return count
