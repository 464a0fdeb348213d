"""Fit the times of a region's roads to a log of real trips."""

from .calibrating import calibrate_config
from .result import Calibration

__all__ = ["Calibration", "calibrate_config"]
