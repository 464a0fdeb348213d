"""The former path."""

from .capacity.staged import solve_staged, warm_up

__all__ = ["solve_staged", "warm_up"]
