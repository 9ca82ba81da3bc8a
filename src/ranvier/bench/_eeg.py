from collections.abc import Callable
from functools import partial
from itertools import cycle
from typing import Any

import numpy as np
from scipy import signal

from ranvier import filters, spatial, spectral
from ranvier._base.types import Floats
from ranvier.bench._case import Contest, LatencyCase, SpeedCase
from ranvier.decoders import MotorImageryDecoder

FS, ORDER = 160, 10
LABELS = np.arange(45) % 2


def epochs(n_samples: int = 640) -> Floats:
    """45 × 64 mixtures of coloured noise, in which a few sources differ between two classes."""
    rng = np.random.default_rng(0)
    sources = filters.sosfilt([1, 0, 0, 1, -0.8, 0], rng.standard_normal((45, 64, n_samples)))
    sources[LABELS == 1, :4] *= np.array([[0.5], [0.7], [1.4], [2.0]])
    mixed: Floats = (rng.standard_normal((64, 64)) + 8 * np.eye(64)) @ sources
    return mixed


def _burg() -> Contest:
    from statsmodels.regression.linear_model import burg

    x = epochs().reshape(-1, 640)
    return Contest(
        lambda: spectral.burg(x, ORDER)[0][:, 1:], lambda: [-burg(row, ORDER)[0] for row in x]
    )


def _yule_walker() -> Contest:
    from inspect import signature

    from statsmodels.regression.linear_model import yule_walker

    x = epochs().reshape(-1, 640)
    # From 0.15 it warns on every call unless told what to return.
    quiet = {"result_object": False} if "result_object" in signature(yule_walker).parameters else {}
    return Contest(
        lambda: spectral.yule_walker(x, ORDER)[0][:, 1:],
        lambda: [-yule_walker(row, ORDER, "mle", **quiet)[0] for row in x],
    )


def _welch() -> Contest:
    x = epochs().reshape(-1, 640)
    return Contest(
        lambda: spectral.welch(x, FS, nperseg=256)[1], lambda: signal.welch(x, FS, nperseg=256)[1]
    )


def _csp() -> Contest:
    from pyriemann.estimation import Covariances
    from pyriemann.spatialfilters import CSP

    x = epochs()

    def comparable(fitted: Any) -> Floats:
        """Each library has its own order and signs."""
        return np.sort(np.abs(fitted.filters_), axis=0)

    return Contest(
        lambda: comparable(spatial.CSP(4, normalize=False).fit(x, LABELS)),
        lambda: comparable(CSP(4).fit(Covariances().fit_transform(x), LABELS)),
        tolerance=1e-7,
    )


def _imagery_step(features: str) -> Callable[[], Any]:
    x = epochs(3 * FS)
    stream = MotorImageryDecoder(FS, features=features).fit(x, LABELS).stream()
    stream.push(x[0])
    blocks = cycle([block.copy() for epoch in x[:4] for block in np.hsplit(epoch, 12)])
    return lambda: stream.push(next(blocks))[0].label


CASES: list[SpeedCase | LatencyCase] = [
    SpeedCase("burg", "Order 10, 2880 × 640", "statsmodels", 200, 500, _burg),
    SpeedCase("yule_walker", "Order 10, 2880 × 640", "statsmodels", 140, 300, _yule_walker),
    SpeedCase("welch", "256 a segment, 2880 × 640", "SciPy", 8, 20, _welch),
    SpeedCase("csp", "Fit, 45 × 64 × 640", "pyRiemann", 3, 6, _csp),
    *(
        LatencyCase(
            f"imagery_{name.partition('_')[0]}",
            f"Motor imagery, 64 channels × 3 s: {name}",
            10e-3,
            partial(_imagery_step, name),
        )
        for name in ("csp", "burg", "tangent_space")
    ),
]
