from .matrix import solve_matrix

__all__ = ["solve_matrix"]
