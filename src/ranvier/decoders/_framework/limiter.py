"""Scaling down the loud epochs of an evoked response, whose noise would outweigh the others'."""

from collections.abc import Callable
from functools import partial

import numpy as np

from ranvier._base.compiled import stages
from ranvier._base.compiled.stages import Stage
from ranvier._base.types import Floats, Labels
from ranvier.decoders._framework.sittings import whitener_of

_LOUDEST = 1.5  # times the median RMS of the loudest class


def limit(epochs: Floats, labels: Labels) -> tuple[Floats, Callable[..., Stage]]:
    """The filtered epochs limited, and a maker of the stage that does so for its ``inner`` one.

    They are measured once whitened, where an artefact on a single channel stands out.
    """
    whitener = whitener_of(epochs)
    levels = np.sqrt(np.mean(np.square(whitener @ epochs), axis=(1, 2)))
    usual = max(np.median(levels[labels == label]) for label in np.unique(labels))
    most = _LOUDEST * float(usual or levels.max())
    gains = most / np.maximum(levels, most)
    limited = epochs * gains[:, np.newaxis, np.newaxis]
    return limited, partial(stages.Limited, whitener=whitener, most=most)
