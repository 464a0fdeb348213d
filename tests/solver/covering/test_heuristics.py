"""The weighting search, alone and with crossover, against a plain MIP."""

import numpy as np
import pytest

from evenreach.solver.covering import tuning
from evenreach.solver.covering.bitsets import MANDATORY
from evenreach.solver.covering.heuristics.crossover import with_crossover
from evenreach.solver.covering.heuristics.weighting import WeightingSearch
from tests.solver.covering.test_schedule import discs, least_cost, model_of


def listed(parts, allowance):
    model = model_of(*parts, allowance)
    model.relist()
    return model


@pytest.mark.parametrize("seed", [1, 2, 3, 5, 6, 7])
def test_swaps_find_a_cover_with_the_fewest_sites(seed):
    parts = discs(seed)
    model = listed(parts, round(least_cost(*parts)))
    cover, _ = WeightingSearch(model, np.arange(0)).run(1e8)
    assert model.satisfied_by(cover)


@pytest.mark.parametrize("seed", range(6))
def test_the_closest_plan_falls_short_by_what_is_said(seed):
    parts = _, kind, weight, budgets, _ = discs(seed)
    model = listed(parts, round(least_cost(*parts)) - 1)
    search = WeightingSearch(model, np.arange(0))
    assert search.run(1e6)[0] is None
    missed = ~model.covered_by(search.closest)
    over = [max(0, weight[missed & (kind == k)].sum() - b) / (b + 1) for k, b in enumerate(budgets)]
    assert search.shortfall == pytest.approx(np.sum(missed & (kind == MANDATORY)) + sum(over))


@pytest.mark.parametrize("seed", range(12))
def test_crossover_finds_the_cover_that_no_single_plan_was(seed, monkeypatch):
    """Each batch of the search is one plan, with half of a cover's columns and some others."""
    monkeypatch.setattr(tuning, "CROSSOVER_BATCHES", 10)
    parts, rng = discs(seed), np.random.default_rng(seed)
    least = round(least_cost(*parts))
    model = listed(parts, least + max(1, least // 4))
    cover, _ = WeightingSearch(model, np.arange(0)).run(1e8)
    search, halves = WeightingSearch(model, np.arange(0)), [cover[::2], cover[1::2]]

    def half(allowed):
        halves.reverse()
        search.closest, search.shortfall = np.union1d(halves[0], rng.choice(70, 2)), 1.0
        return None, allowed

    search.run = half
    assert model.satisfied_by(with_crossover(search)(1e8)[0])


@pytest.mark.parametrize("seed", range(12))
def test_crossover_invents_no_cover(seed, monkeypatch):
    monkeypatch.setattr(tuning, "CROSSOVER_BATCHES", 2)
    parts = discs(seed)
    model = listed(parts, round(least_cost(*parts)) - 1)
    cover, used = with_crossover(WeightingSearch(model, np.arange(0)))(1e7)
    assert cover is None
    assert used >= 1e7
