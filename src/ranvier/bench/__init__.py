"""The benchmarks behind ``ranvier bench``. No name is public: use the command's ``--json``."""

from ranvier.bench._case import MismatchError, SpeedCase
from ranvier.bench._machine import describe
from ranvier.bench._suite import CASES, measure_latency, measure_speed

__all__ = ["CASES", "MismatchError", "SpeedCase", "describe", "measure_latency", "measure_speed"]
