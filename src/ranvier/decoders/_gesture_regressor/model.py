"""Ridge regression on features, their running means, and rectified units drawn from the data."""

import numpy as np
from scipy.signal import lfilter
from sklearn.linear_model import Ridge

from ranvier._base.compiled.models import Regression
from ranvier._base.types import Floats

# docs/proportional-control.md says how these were chosen.
_N_UNITS = 256
_UNITS_OVER_LINEAR = 2.0  # in amplitude, and so in how freely the ridge lets them act
_RIDGE = 0.17  # seconds of signal, for inputs whose variances sum to 1


def with_running_means(vectors: Floats, share: float) -> Floats:
    """As RunningMeans in csrc/decoders/control.hpp."""
    means = vectors[0] + lfilter([share], [1, share - 1], vectors - vectors[0], axis=0)
    return np.hstack([vectors, means])


def _units(inputs: Floats, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """Each bends halfway between two training windows, so that all bend where there is signal."""
    first, second = inputs[rng.integers(len(inputs), size=(2, _N_UNITS))]
    weights = first - second
    biases = -np.sum(weights * (first + second), axis=1) / 2
    deviations = (inputs @ weights.T).std(axis=0)
    gains = _UNITS_OVER_LINEAR / np.sqrt(_N_UNITS) / np.where(deviations > 0, deviations, np.inf)
    return gains[:, np.newaxis] * weights, gains * biases


def fit_regression(
    vectors: Floats, targets: Floats, emphasis: Floats, step: float, seed: int | None
) -> Regression:
    """``targets`` is ``(windows, outputs)``, and the windows are ``step`` seconds apart."""
    center, deviations = vectors.mean(axis=0), vectors.std(axis=0)
    varies = deviations > 1e-12 * np.abs(center)
    scale = np.where(varies, deviations, 1) / emphasis * np.linalg.norm(emphasis)
    inputs = (vectors - center) / scale
    unit_weights, unit_biases = _units(inputs, np.random.default_rng(seed))
    units = np.maximum(inputs @ unit_weights.T + unit_biases, 0)
    ridge = Ridge(alpha=_RIDGE / step).fit(np.hstack([inputs, units]), targets)
    linear, of_units = np.hsplit(np.atleast_2d(ridge.coef_), [inputs.shape[1]])

    # A linear term is the difference of two rectified ones, so one layer of units holds it all.
    identity = np.eye(len(linear))
    return Regression(
        center=center,
        scale=scale,
        hidden_weights=np.vstack([unit_weights, linear, -linear]),
        hidden_bias=np.concatenate([unit_biases, np.zeros(2 * len(linear))]),
        weights=np.hstack([of_units, identity, -identity]),
        bias=np.atleast_1d(ridge.intercept_),
        low=targets.min(axis=0),
        high=targets.max(axis=0),
    )
