from collections.abc import Callable
from functools import partial
from itertools import cycle
from typing import Any

import numpy as np
from scipy import stats

from ranvier import connectivity
from ranvier._base.types import Floats
from ranvier.bench import _coupling_numpy
from ranvier.bench._grid.cell import FS, Cell, Kernel, Race

# About the peer's ns for c channels of n samples, and the measures that cost so much.
_COSTS: dict[tuple[str, ...], Callable[[int, int], float]] = {
    ("pearson", "cosine", "mi_linear"): lambda c, n: c * (n * (5 + c / 40) + 10 * c),
    ("spearman", "plv", "imaginary_coherence"): lambda c, n: c * (n * (100 + c / 5) + 20 * c),
    ("spectral_correlation",): lambda c, n: c * (40 * n + 15 * c),
    ("coherence",): lambda c, n: c * (50 * n + c * (n / 4 + 5 * min(n / 4, 256))),
    ("wavelet_bicoherence",): lambda c, n: c * (n * (1000 + 2 * c) + 150 * c),
    ("correntropy", "pli", "wpli"): lambda c, n: c * n * (40 + 3 * c),
    ("phase_coherence",): lambda c, n: c * n * (80 + 10 * c),
    ("kendall",): lambda c, n: c * c * (2e5 + 100 * n),
    ("mi_kraskov",): lambda c, n: c * c * (1e6 + 3000 * n),
    ("mi_projection",): lambda c, n: c * c * n * 500,
    ("mi_curve",): lambda c, n: c * (5e5 + 50 * c * n),
    ("schweizer_wolff",): lambda c, n: c * c * (1e4 + 5 * n * n),
    ("rego",): lambda c, n: c * c * (2e5 + 100 * n * n),
    ("kcca", "kgv"): lambda c, n: c * (3e4 * c + 2e5 + 30 * n * n),
    ("nonlinear_interdependence", "synchronization_index"): lambda c, n: c * n * (30 * n + 100 * c),
}
_COST_OF = {measure: cost for measures, cost in _COSTS.items() for measure in measures}
# The first counts neighbours after scikit-learn has added noise; the others truncate a factor.
_TOLERANCES = {"mi_kraskov": 2e-2, "kcca": 1e-5, "kgv": 1e-5}
# In float32, one sample may tie with another or fall across an edge, and each side has its own way.
_COUNTING = ("pli", "phase_coherence", "rego", "schweizer_wolff", "mi_curve")


def _coupled(cell: Cell, shape: tuple[int, ...]) -> Floats:
    """Channels that share one source."""
    shared = cell.rng.standard_normal((*shape[:-2], 1, shape[-1]))
    return cell.laid_out(0.6 * shared + 0.8 * cell.rng.standard_normal(shape))


def _above_diagonal(matrix: Any) -> Any:
    return np.triu(matrix, 1)


def _pairwise(measure: str, cell: Cell) -> Race:
    x = _coupled(cell, cell.shape(_COST_OF[measure], shortest=48, fewest_channels=2))
    library = {"mi_kraskov": "scikit-learn"}.get(measure, "NumPy and SciPy")
    tolerance = 0.05 if cell.single and measure in _COUNTING else _TOLERANCES.get(measure, 1e-8)
    return Race(
        lambda: connectivity.pairwise(x, measure),
        {library: partial(getattr(_coupling_numpy, measure), x)},
        tolerance,
        scale=1,
        compared=_above_diagonal,
    )


def _stream(cell: Cell) -> Race:
    measure = cell.pick("measure", ["pearson", "cosine", "correntropy", "plv", "coherence"])
    channels, size = cell.shape(
        lambda c, n: 8 * _COST_OF[measure](c, n), shortest=48, fewest_channels=2
    )
    step, whole = cell.count("step", 1, size), getattr(_coupling_numpy, measure)
    x = _coupled(cell, (channels, size + 4 * step))
    window, blocks = x[:, :size], np.hsplit(x[:, size:], 4)
    our_blocks, peer_blocks = cycle(blocks), cycle(blocks)
    stream = connectivity.StreamPairwise(measure, channels, size, step)
    stream.push(window)

    def peer() -> Any:
        nonlocal window
        window = np.concatenate([window[:, step:], next(peer_blocks)], axis=1)
        return whole(window)

    return Race(
        lambda: stream.push(next(our_blocks))[0],
        {"NumPy and SciPy": peer},
        scale=1,
        n_checked_calls=2,
        compared=_above_diagonal,
    )


def _search_timing(cell: Cell) -> Race:
    lags = np.arange(cell.count("lags", 1, 12))
    widths = 16 * np.arange(1, cell.count("widths", 1, 6) + 1)
    trials = cell.count("trials", 2, 45)
    cost = len(lags) * len(widths) * trials
    channels = cell.count("channels", 2, 1024, lambda c: cost * c * (300 + 5 * c))
    x = _coupled(cell, (trials, channels, len(lags) + widths[-1]))
    grid: dict[str, Any] = {"onsets": 0, "lags": lags / FS, "widths": widths / FS}
    cells = [(lag, width) for width in widths for lag in lags]
    seconds = np.transpose(cells) / FS

    def unit(window: Floats) -> Any:
        return np.hstack(list(window / np.sqrt(np.vecdot(window, window))[..., np.newaxis]))

    def peer() -> connectivity.Timing:
        firsts = {width: unit(x[..., :width]) for width in widths}
        sums = np.array([firsts[w] @ unit(x[..., lag : lag + w]).T for lag, w in cells])
        best = np.argmax(sums, axis=0)
        lag, width = seconds.take(best, axis=1)
        return connectivity.Timing(np.zeros_like(lag), lag, width, sums.max(0) / trials, FS)

    return Race(
        lambda: connectivity.search_timing(x, "cosine", fs=FS, progress=False, **grid),
        {"NumPy": peer},
        scale=1,
        # In float32, rounding may choose another of two timings that are as good.
        compared=lambda timing: _above_diagonal(timing.value),
    )


def _vasicek_entropy(cell: Cell) -> Race:
    x = cell.noise(30)
    peers = {"SciPy": lambda: stats.differential_entropy(x, method="vasicek", axis=-1)}
    return Race(lambda: connectivity.vasicek_entropy(x), peers)


KERNELS: dict[str, Kernel] = {
    **{measure: partial(_pairwise, measure) for measure in connectivity.MEASURES},
    "StreamPairwise": _stream,
    "search_timing": _search_timing,
    "vasicek_entropy": _vasicek_entropy,
}
