"""Each measure of coupling between two signals, written plainly from its definition."""

import numpy as np
from scipy import signal, special, stats
from scipy.sparse.csgraph import minimum_spanning_tree
from scipy.spatial.distance import cdist


def pearson(x, y):
    return stats.pearsonr(x, y).statistic


def spearman(x, y):
    return stats.spearmanr(x, y).statistic


def kendall(x, y):
    return stats.kendalltau(x, y).statistic


def cosine(x, y):
    return x @ y / np.linalg.norm(x) / np.linalg.norm(y)


def mi_linear(x, y):
    return -np.log(1 - pearson(x, y) ** 2) / 2


def correntropy(x, y, sigma):
    return np.mean(np.exp(-((x - y) ** 2) / (2 * sigma**2)))


def _spectra(x, y, band=(0, 0.5), nperseg=None):
    """Bands here are in cycles per sample."""
    nperseg = nperseg or min(max(len(x) // 4, 8), 256)
    f = np.fft.rfftfreq(nperseg)
    inside = (f > 0) & (f < 0.5 - 1e-12) & (f >= band[0] - 1e-12) & (f <= band[1] + 1e-12)
    return [signal.csd(a, b, nperseg=nperseg)[1][inside] for a, b in [(x, x), (y, y), (x, y)]]


def spectral_correlation(x, y, **options):
    xx, yy, _ = _spectra(x, y, **options)
    return pearson(xx.real, yy.real)


def coherence(x, y, **options):
    xx, yy, xy = _spectra(x, y, **options)
    return np.mean(np.abs(xy) ** 2 / (xx * yy).real)


def imaginary_coherence(x, y, **options):
    xx, yy, xy = _spectra(x, y, **options)
    return abs(np.mean(xy.imag / np.sqrt((xx * yy).real)))


def analytic(x, band=(0, 0.5)):
    f = np.abs(np.fft.fftfreq(len(x)))
    x = x - np.linspace(x[0], x[-1], len(x)) if band[0] else x
    return np.fft.ifft(np.fft.fft(signal.hilbert(x)) * (f >= band[0]) * (f <= band[1]))


def _cross(x, y, **options):
    """Complex input is taken as analytic already."""
    a, b = (z if np.iscomplexobj(z) else analytic(z, **options) for z in (x, y))
    return a * b.conj()


def plv(x, y, **options):
    return abs(np.mean(np.exp(1j * np.angle(_cross(x, y, **options)))))


def pli(x, y, **options):
    return abs(np.mean(np.sign(np.round(np.sin(np.angle(_cross(x, y, **options))), 12))))


def wpli(x, y, **options):
    lead = _cross(x, y, **options).imag
    return abs(lead.sum()) / np.abs(lead).sum()


def phase_coherence(x, y, n_bins=None, **options):
    n_bins = n_bins or round(np.exp(0.626 + 0.4 * np.log(len(x) - 1)))
    bins = np.round(np.angle(_cross(x, y, **options)) / (2 * np.pi) * n_bins).astype(int) % n_bins
    return 1 - stats.entropy(np.bincount(bins)) / np.log(n_bins)


def wavelet_bicoherence(x, y, band=None, n_frequencies=8):
    values = []
    for f in np.linspace(*(band or (8 / len(x), 0.4)), n_frequencies):
        reach = np.ceil(round(4 / f, 6))
        t = np.arange(-reach, reach + 1)
        wavelet = np.exp(2j * np.pi * f * t - (f * t) ** 2 / 2)
        values.append(plv(*(signal.convolve(s - s.mean(), wavelet, "same") for s in (x, y))))
    return np.mean(values)


def schweizer_wolff(x, y):
    n, steps = len(x), np.arange(1, len(x) + 1)
    below_x, below_y = (1.0 * (stats.rankdata(s) <= steps[:, None]) for s in (x, y))
    return 12 / (n**2 - 1) * np.abs(below_x @ below_y.T / n - np.outer(steps, steps) / n**2).sum()


def rego(x, y):
    n = len(x)
    points = np.column_stack([stats.rankdata(x), stats.rankdata(y)]) / n
    length = minimum_spanning_tree(cdist(points, points)).sum()
    return max(0, -2 * np.log(length / (0.646 * n**0.5 + 0.686 - 1.12 / n**0.5)))


def _kernel_correlations(x, y, kernel_width=1.0, regularization=0.02):
    n, damped = len(x), []
    center = np.eye(n) - 1 / n
    for z in map(stats.zscore, (x, y)):
        gram = center @ np.exp(-((z[:, None] - z) ** 2) / (2 * kernel_width**2)) @ center
        damped.append(np.linalg.solve(gram + n * regularization / 2 * np.eye(n), gram))
    return np.linalg.svd(damped[0] @ damped[1], compute_uv=False)


def kcca(x, y, **options):
    return _kernel_correlations(x, y, **options)[0]


def kgv(x, y, **options):
    return -np.log(1 - _kernel_correlations(x, y, **options) ** 2).sum() / 2


def _radii(x, y, dimension=5, delay=2, k=10, theiler=None):
    span = (dimension - 1) * delay
    points = [np.array([s[t : t + span + 1 : delay] for t in range(len(s) - span)]) for s in (x, y)]
    in_x, in_y = (cdist(p, p, "sqeuclidean") for p in points)
    time = np.arange(len(in_x))
    excluded = np.abs(time[:, None] - time) <= (span if theiler is None else theiler)
    own, given = (
        np.take_along_axis(in_x, np.argsort(np.where(excluded, np.inf, d))[:, :k], 1).mean(axis=1)
        for d in (in_x, in_y)
    )
    return own, given, in_x.sum(axis=1) / (len(in_x) - 1)


def nonlinear_interdependence(x, y, **options):
    own, given, _ = _radii(x, y, **options)
    return np.mean(own / given)


def synchronization_index(x, y, **options):
    _, given, overall = _radii(x, y, **options)
    return np.mean(np.log(overall / given))


def mi_kraskov(x, y, k=3):
    dx, dy = (np.abs(z[:, None] - z) for z in map(stats.zscore, (x, y)))
    radius = np.sort(np.maximum(dx, dy))[:, k : k + 1]
    marginals = sum(special.digamma((d < radius).sum(axis=1)).mean() for d in (dx, dy))
    return max(0, special.digamma(len(x)) + special.digamma(k) - marginals)


def entropy(x, m=None):
    return stats.differential_entropy(x, window_length=m, method="vasicek")


def mi_projection(x, y, n_angles=36, m=None):
    s, angles = stats.zscore([x, y], axis=1), np.arange(n_angles) * np.pi / n_angles
    directions = np.column_stack([np.cos(angles), np.sin(angles)])
    h = [entropy(u @ s, m) for u in directions]
    joint = min(
        h[i] + h[j] - np.log(abs(np.linalg.det(directions[[i, j]])))
        for i in range(n_angles)
        for j in range(i)
    )
    return max(0, entropy(s[0], m) + entropy(s[1], m) - joint)


def mi_curve(x, y, reach=None, degree=None, m=None):
    reach, order = reach or int(np.cbrt(len(x) ** 2) / 2 + 0.5), np.argsort(x)

    def smooth(v):
        if degree:
            return np.polynomial.Polynomial.fit(x[order], v, degree)(x[order])
        return np.array([v[max(i - reach, 0) : i + reach + 1].mean() for i in range(len(v))])

    residual = y[order] - smooth(y[order])
    spread = np.sqrt(np.maximum(smooth(residual**2), 0.05 * np.mean(residual**2) * bool(degree)))
    return max(0, entropy(y, m) - entropy(residual / spread, m) - np.log(spread).mean())
