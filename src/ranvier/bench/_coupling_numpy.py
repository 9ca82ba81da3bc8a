"""Peers for the measures of coupling at their default options: NumPy and SciPy on all pairs.

Each takes ``(channels, samples)`` and gives a matrix, of which the part above the diagonal counts.
Whatever belongs to one channel is computed once.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import fft, linalg, ndimage, signal, special, stats
from scipy.sparse.csgraph import minimum_spanning_tree
from scipy.spatial.distance import cdist
from sklearn.feature_selection import mutual_info_regression

from ranvier._base.types import Floats


def _by_row(x: Floats, later: Callable[[int], Any]) -> Any:
    """``later(i)`` gives the values of channel i with each later channel."""
    matrix = np.zeros((len(x), len(x)))
    for i in range(len(x) - 1):
        matrix[i, i + 1 :] = later(i)
    return matrix


def _by_pair(x: Floats, value: Callable[[int, int], Any]) -> Any:
    return _by_row(x, lambda i: [value(i, j) for j in range(i + 1, len(x))])


def pearson(x: Floats) -> Any:
    return np.corrcoef(x)


def spearman(x: Floats) -> Any:
    return np.corrcoef(stats.rankdata(x, axis=1))


def kendall(x: Floats) -> Any:
    return _by_pair(x, lambda i, j: stats.kendalltau(x[i], x[j]).statistic)


def cosine(x: Floats) -> Any:
    products = x @ x.T
    norms = np.sqrt(np.diag(products))
    return products / np.outer(norms, norms)


def mi_linear(x: Floats) -> Any:
    return -np.log1p(-(np.triu(np.corrcoef(x), 1) ** 2)) / 2


def kernel_means(x: Floats, y: Floats) -> Floats:
    """Correntropy at sigma 1 along the last axis, in place so that it stays in cache."""
    terms = x - y
    terms *= terms
    terms *= -0.5
    return np.asarray(np.exp(terms, out=terms).mean(axis=-1))


def correntropy(x: Floats) -> Any:
    z = np.divide(x, np.sqrt(x.var(axis=1).mean()), order="C")
    return _by_row(x, lambda i: kernel_means(z[i], z[i + 1 :]))


def _segment_spectra(x: Floats) -> Any:
    """``(frequencies, channels, segments)``, without 0 and the Nyquist frequency."""
    size = min(max(x.shape[1] // 4, 8), 256)
    segments = np.lib.stride_tricks.sliding_window_view(x, size, axis=1)[:, :: size - size // 2]
    taper = signal.get_window("hann", size).astype(x.dtype)
    spectra = fft.rfft((segments - segments.mean(axis=-1, keepdims=True)) * taper)
    return spectra[..., 1 : (size + 1) // 2].transpose(2, 0, 1)


def _unit_spectra(x: Floats) -> Any:
    spectra = np.ascontiguousarray(_segment_spectra(x))
    return spectra / np.linalg.norm(spectra, axis=-1, keepdims=True)


def spectral_correlation(x: Floats) -> Any:
    spectra = _segment_spectra(x)
    return np.corrcoef((spectra.real**2 + spectra.imag**2).sum(axis=-1).T)


def coherence(x: Floats) -> Any:
    spectra = _unit_spectra(x)
    cross = spectra @ spectra.mT.conj()
    return (cross.real**2 + cross.imag**2).mean(axis=0)


def imaginary_coherence(x: Floats) -> Any:
    spectra = _unit_spectra(x)
    joined = np.hstack(list(spectra))
    return np.abs((joined @ joined.T.conj()).imag) / len(spectra)


def _locking(analytic: Any) -> Any:
    phasors = analytic / np.abs(analytic)
    return np.abs(phasors @ phasors.T.conj()) / phasors.shape[1]


def plv(x: Floats) -> Any:
    return _locking(signal.hilbert(x))


def _of_leads(x: Floats, summary: Callable[[Floats], Any]) -> Any:
    analytic = signal.hilbert(x)
    real, imag = analytic.real.copy(), analytic.imag.copy()
    return _by_row(x, lambda i: summary(imag[i] * real[i + 1 :] - real[i] * imag[i + 1 :]))


def pli(x: Floats) -> Any:
    return _of_leads(x, lambda leads: np.abs(np.sign(leads).mean(axis=1)))


def wpli(x: Floats) -> Any:
    return _of_leads(x, lambda leads: np.abs(leads.sum(axis=1)) / np.abs(leads).sum(axis=1))


def phase_coherence(x: Floats) -> Any:
    n = x.shape[1]
    n_bins = round(np.exp(0.626 + 0.4 * np.log(n - 1)))
    phases = np.angle(signal.hilbert(x)) * (n_bins / (2 * np.pi))

    def later(i: int) -> Any:
        bins = np.rint(phases[i] - phases[i + 1 :]).astype(np.intp) % n_bins
        bins += n_bins * np.arange(len(bins))[:, np.newaxis]
        counts = np.bincount(bins.ravel(), minlength=n_bins * len(bins)).reshape(-1, n_bins)
        return 1 - special.entr(counts / n).sum(axis=1) / np.log(n_bins)

    return _by_row(x, later)


def wavelet_bicoherence(x: Floats) -> Any:
    centered, total = x - x.mean(axis=1, keepdims=True), 0
    for frequency in np.linspace(8 / x.shape[1], 0.4, 8):
        reach = np.ceil(round(4 / frequency, 6))
        cycles = frequency * np.arange(-reach, reach + 1)[np.newaxis]
        wavelet = np.exp(2j * np.pi * cycles - cycles**2 / 2)
        total += _locking(signal.fftconvolve(centered, wavelet, "same", axes=1))
    return total / 8


def schweizer_wolff(x: Floats) -> Any:
    n, orders = x.shape[1], np.argsort(x)
    ranks, steps = np.argsort(orders), np.arange(n)
    independent = np.outer(steps + 1, steps + 1) / n

    def value(i: int, j: int) -> Any:
        counts = np.cumsum(ranks[j, orders[i], np.newaxis] <= steps, axis=0)
        return np.abs(counts - independent).sum()

    return _by_pair(x, value) * 12 / (n * (n**2 - 1))


def rego(x: Floats) -> Any:
    n = x.shape[1]
    ranks, independent = stats.rankdata(x, axis=1) / n, 0.646 * n**0.5 + 0.686 - 1.12 / n**0.5

    def value(i: int, j: int) -> Any:
        points = ranks[[i, j]].T
        length = minimum_spanning_tree(cdist(points, points)).sum()
        return max(0, -2 * np.log(length / independent))

    return _by_pair(x, value)


def _of_kernel_correlations(x: Floats, summary: Callable[[Floats], Any]) -> Any:
    n, factors = x.shape[1], []
    for z in stats.zscore(x.astype(np.float64), axis=1):
        # A pivoted Cholesky factor of the Gram matrix has about 20 columns.
        gram = np.exp(-((z[:, np.newaxis] - z) ** 2) / 2)
        upper, pivots, rank, _ = linalg.lapack.dpstrf(gram, tol=1e-10)
        root = np.triu(upper[:rank]).T[np.argsort(pivots)]
        vectors, values, _ = np.linalg.svd(root - root.mean(axis=0), full_matrices=False)
        factors.append(vectors * values**2 / (values**2 + 0.01 * n))
    return _by_pair(x, lambda i, j: summary(np.linalg.svdvals(factors[i].T @ factors[j])))


def kcca(x: Floats) -> Any:
    return _of_kernel_correlations(x, np.max)


def kgv(x: Floats) -> Any:
    return _of_kernel_correlations(x, lambda values: -np.log1p(-(values**2)).sum() / 2)


def _radii(x: Floats) -> tuple[Any, Any]:
    """R(x|y) of each point as ``(channels, channels, points)``, and its radius among all."""
    points = np.lib.stride_tricks.sliding_window_view(x, 9, axis=1)[..., ::2]
    distances = np.array([cdist(some, some, "sqeuclidean") for some in points])
    time = np.arange(points.shape[1])[:, np.newaxis]
    nearest = np.argpartition(np.where(np.abs(time - time.T) <= 8, np.inf, distances), 9)[..., :10]
    given = np.array([own[time, nearest].mean(axis=-1) for own in distances])
    return given, distances.sum(axis=-1) / (len(time) - 1)


def nonlinear_interdependence(x: Floats) -> Any:
    given, _ = _radii(x)
    return np.mean(np.diagonal(given).T[:, np.newaxis] / given, axis=-1)


def synchronization_index(x: Floats) -> Any:
    given, overall = _radii(x)
    return np.log(overall[:, np.newaxis] / given).mean(axis=-1)


def mi_kraskov(x: Floats) -> Any:
    return _by_row(x, lambda i: mutual_info_regression(x[i + 1 :].T, x[i], random_state=0))


def _entropy(x: Floats) -> Any:
    return stats.differential_entropy(x, method="vasicek", axis=-1)


def mi_projection(x: Floats) -> Any:
    angles, z = np.arange(36) * np.pi / 36, stats.zscore(x, axis=1)
    directions = np.column_stack([np.cos(angles), np.sin(angles)]).astype(x.dtype)
    u, v = np.triu_indices(36, 1)
    penalties = -np.log(np.sin(angles[v] - angles[u]))

    def later(i: int) -> Any:
        h = _entropy(directions @ np.stack(np.broadcast_arrays(z[i], z[i + 1 :]), axis=1))
        return np.maximum(h[:, 0] + h[:, 18] - (h[:, u] + h[:, v] + penalties).min(axis=1), 0)

    return _by_row(x, later)


def mi_curve(x: Floats) -> Any:
    width = 2 * int(np.cbrt(x.shape[1] ** 2) / 2 + 0.5) + 1
    inside = ndimage.uniform_filter1d(np.ones(x.shape[1]), width, mode="constant")
    entropies, orders = _entropy(x), np.argsort(x)

    def smooth(values: Floats) -> Any:
        return ndimage.uniform_filter1d(values, width, mode="constant") / inside

    def later(i: int) -> Any:
        residuals = x[i + 1 :, orders[i]] - smooth(x[i + 1 :, orders[i]])
        spreads = np.sqrt(smooth(residuals**2))
        given = _entropy(residuals / spreads) + np.log(spreads).mean(axis=1)
        return np.maximum(entropies[i + 1 :] - given, 0)

    return _by_row(x, later)
