"""Windows, the sEMG features and statistics of each, and reductions over them."""

from ranvier.features._emg import emg, emg_names, log_covariance
from ranvier.features._statistics import statistics
from ranvier.features._windows import reduce, windows

__all__ = ["emg", "emg_names", "log_covariance", "reduce", "statistics", "windows"]
