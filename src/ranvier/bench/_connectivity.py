from collections.abc import Callable
from functools import partial
from itertools import cycle
from typing import Any

import numpy as np
from scipy import stats
from sklearn.feature_selection import mutual_info_regression

from ranvier._base.types import Floats
from ranvier.bench._case import Contest, LatencyCase, SpeedCase
from ranvier.connectivity import StreamPairwise, pairwise, search_timing

FS = 160


def coupled(*shape: int, dtype: Any = np.float64) -> Floats:
    """Channels that share one source."""
    rng = np.random.default_rng(0)
    shared = rng.standard_normal((*shape[:-2], 1, shape[-1]))
    return np.asarray(0.6 * shared + 0.8 * rng.standard_normal(shape), dtype=dtype)


def _kernel_means(x: Floats, y: Floats) -> Floats:
    """Correntropy at sigma 1 along the last axis, in place so that it stays in cache."""
    terms = x - y
    terms *= terms
    terms *= -0.5
    return np.asarray(np.exp(terms, out=terms).mean(axis=-1))


def of_pairs(x: Floats, measure: str, later: Callable[[int], Any], **options: Any) -> Contest:
    """``later(i)`` is the peer's values for channel i with each later channel."""
    upper = np.triu_indices(len(x), 1)
    return Contest(
        lambda: pairwise(x, measure, **options)[upper],
        lambda: np.concatenate([later(i) for i in range(len(x) - 1)]),
        tolerance=1e-5 if x.dtype == np.float32 else 1e-9,
    )


def _correntropy(dtype: Any) -> Contest:
    x = coupled(64, 480, dtype=dtype)
    return of_pairs(x, "correntropy", lambda i: _kernel_means(x[i], x[i + 1 :]), sigma=1.0)


def _projection() -> Contest:
    x, angles = coupled(16, 480), np.arange(36) * np.pi / 36
    directions, z = np.column_stack([np.cos(angles), np.sin(angles)]), stats.zscore(x, axis=1)
    u, v = np.triu_indices(36, 1)
    penalties = -np.log(np.sin(angles[v] - angles[u]))

    def later(i: int) -> Floats:
        both = np.stack(np.broadcast_arrays(z[i], z[i + 1 :]), axis=1)
        h = stats.differential_entropy(directions @ both, method="vasicek", axis=-1)
        return np.asarray(h[:, 0] + h[:, 18] - (h[:, u] + h[:, v] + penalties).min(axis=1))

    return of_pairs(x, "mi_projection", later)


def _kraskov() -> Contest:
    x = coupled(16, 480)
    contest = of_pairs(
        x, "mi_kraskov", lambda i: mutual_info_regression(x[i + 1 :].T, x[i], random_state=0)
    )
    # scikit-learn adds noise of 1e-10, which now and then moves a point across a radius.
    return Contest(contest.ours, contest.peer, tolerance=5e-3)


def _kendall() -> Contest:
    x = coupled(16, 480)
    return of_pairs(
        x, "kendall", lambda i: [stats.kendalltau(x[i], y).statistic for y in x[i + 1 :]]
    )


def _cell_means(measure: str, first: Floats, second: Floats) -> Floats:
    """The (channels, channels) mean over trials of one window against another."""
    if measure == "cosine":
        first, second = (
            w / np.sqrt(np.einsum("...t,...t", w, w))[..., None] for w in (first, second)
        )
        return np.asarray((first @ second.mT).mean(axis=0))
    sums = [[_kernel_means(row, b) for row in a] for a, b in zip(first, second, strict=True)]
    return np.asarray(np.mean(sums, axis=0))


def _timing(*measures: str) -> Contest:
    """The peer runs three of the 7161 triples, whose mean width is that of them all."""
    x, widths = coupled(45, 64, 480), (80, 200, 320)
    options: dict[str, Any] = {"correntropy": {"sigma": 1.0}, "cosine": {}}

    def ours(**grid: Any) -> list[Floats]:
        return [
            search_timing(x, m, fs=FS, progress=False, **grid, **options[m]).value for m in measures
        ]

    def peer() -> list[Floats]:
        windows = [(x[..., 40 : 40 + w], x[..., 56 : 56 + w]) for w in widths]
        return [np.max([_cell_means(m, *pair) for pair in windows], axis=0) for m in measures]

    sample = partial(ours, onsets=40 / FS, lags=16 / FS, widths=np.divide(widths, FS))
    return Contest(ours, peer, ours_on_sample=sample, peer_scale=7161 / len(widths))


def _live_correntropy() -> Contest:
    """Thirty steps, which renew the whole window. The signal repeats, so each call is alike."""
    size, step = 480, 16
    x = coupled(64, size)
    twice, blocks = np.hstack([x, x]), [block.copy() for block in np.hsplit(x, size // step)]
    windows = [twice[:, start : start + size] for start in range(step, size + 1, step)]
    stream = StreamPairwise("correntropy", len(x), size, step, sigma=1.0)
    stream.push(x)
    return Contest(
        lambda: [stream.push(block)[0] for block in blocks],
        lambda: [pairwise(window, "correntropy", sigma=1.0) for window in windows],
        n_checked_calls=2,
    )


def _live_step(measure: str, size: int, dtype: Any) -> Callable[[], Any]:
    x = coupled(64, size + 320, dtype=dtype)
    stream, blocks = StreamPairwise(measure, 64, size, 16), cycle(np.hsplit(x[:, size:], 20))
    stream.push(x[:, :size])
    return lambda: stream.push(next(blocks))[0]


CASES: list[SpeedCase | LatencyCase] = [
    SpeedCase("correntropy", "2016 pairs × 480", "NumPy", 5, 15, partial(_correntropy, np.float64)),
    SpeedCase(
        "correntropy_f32", "The same in float32", "NumPy", 5, 15, partial(_correntropy, np.float32)
    ),
    SpeedCase("mi_projection", "120 pairs × 480 × 36 angles", "SciPy", 20, 60, _projection),
    SpeedCase("mi_kraskov", "120 pairs × 480", "scikit-learn", 80, 200, _kraskov),
    SpeedCase("kendall", "120 pairs × 480", "SciPy", 120, 300, _kendall),
    SpeedCase(
        "timing",
        "Correntropy and cosine, 45 × 64, 7161 triples",
        "NumPy, scaled up",
        400,
        1500,
        partial(_timing, "correntropy", "cosine"),
    ),
    SpeedCase(
        "sliding_correntropy",
        "Live, window 480 moved by 16",
        "pairwise of each window",
        8,
        25,
        _live_correntropy,
        threaded=False,
    ),
    LatencyCase(
        "live_correntropy",
        "Correntropy, 2016 pairs × 480",
        20e-3,
        partial(_live_step, "correntropy", 480, np.float64),
    ),
    LatencyCase(
        "live_projection",
        "mi_projection, 2016 pairs × 160, float32",
        250e-3,
        partial(_live_step, "mi_projection", 160, np.float32),
    ),
]
