"""Figures of signals and results. They need matplotlib, from the extra ``ranvier[plot]``.

A plot of one panel draws on ``ax``, or on a new figure, and returns the Axes. One of several panels
returns its Figure. None calls ``show``. docs/plots.md lists them.
"""

from ranvier.plot._confusion import confusion
from ranvier.plot._connectivity import connectivity, timing, timing_map
from ranvier.plot._curves import learning_curve, selection_curve
from ranvier.plot._erp import erp
from ranvier.plot._groups import channel_groups
from ranvier.plot._latency import latency
from ranvier.plot._patterns import patterns
from ranvier.plot._signals import signals
from ranvier.plot._spectra import spectra
from ranvier.plot._timeline import timeline

__all__ = [
    "channel_groups",
    "confusion",
    "connectivity",
    "erp",
    "latency",
    "learning_curve",
    "patterns",
    "selection_curve",
    "signals",
    "spectra",
    "timeline",
    "timing",
    "timing_map",
]
