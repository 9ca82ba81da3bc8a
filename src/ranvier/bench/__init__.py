"""The benchmarks behind ``ranvier bench``. No name is public: use the command's ``--json``."""

from ranvier.bench._case import MismatchError, SpeedCase
from ranvier.bench._grid.figure import draw_grid
from ranvier.bench._grid.sweep import measure_cell, select_kernels, summarize_grid
from ranvier.bench._machine import describe
from ranvier.bench._shapes import CASES as LARGE_CASES
from ranvier.bench._suite import CASES, measure_latency, measure_speed
from ranvier.bench._timing import one_thread

__all__ = [
    "CASES",
    "LARGE_CASES",
    "MismatchError",
    "SpeedCase",
    "describe",
    "draw_grid",
    "measure_cell",
    "measure_latency",
    "measure_speed",
    "one_thread",
    "select_kernels",
    "summarize_grid",
]
