"""Distances from demand points to candidates: a matrix, coordinates, or a network."""

from .interface import Distances
from .matrix import MatrixDistances
from .network import NetworkDistances
from .planar import PlanarDistances, Rounding

__all__ = ["Distances", "MatrixDistances", "NetworkDistances", "PlanarDistances", "Rounding"]
