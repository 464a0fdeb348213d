import numpy as np
import pytest

from evenreach.solver.util.whole import whole_numbers


@pytest.mark.parametrize("unit", [1, 1 / 3, 0.1, 1e-7, 1e24, 1e-7 / 7, 1e-200, np.pi])
@pytest.mark.parametrize("top", [4, 1000, 50_000])
def test_whole_numbers_come_back_whatever_their_unit(unit, top):
    for seed in range(20):
        numbers = np.r_[np.random.default_rng(seed).integers(0, top, 30), top, top + 1]
        whole = whole_numbers(numbers * unit)
        assert whole.exact and whole.numbers.tolist() == numbers.tolist()
        assert whole.unit == pytest.approx(unit, rel=1e-14)


@pytest.mark.parametrize("unit", [1, 1 / 3, 1e-7, 1e24])
def test_one_person_in_ten_million_is_kept(unit):
    numbers = [10_000_001, 10_000_003, 20_000_000]
    assert whole_numbers(np.array(numbers) * unit).numbers.tolist() == numbers


def test_rounding_is_reported_and_loses_nobody():
    amounts = np.r_[np.random.default_rng(0).random(50), 1e-30, 0]
    whole = whole_numbers(amounts)
    assert not whole.exact and whole.numbers[-2:].tolist() == [1, 0]
    assert whole.numbers * whole.unit == pytest.approx(amounts, abs=1e-11)
