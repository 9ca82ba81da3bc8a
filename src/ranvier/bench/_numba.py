"""What a user might write in Numba: plain loops, with fastmath wherever that is safe."""

import numpy as np
from numba import njit

from ranvier._base.types import Floats


@njit(fastmath=True)
def sosfilt(sos: Floats, x: Floats, state: Floats) -> Floats:
    """``state`` is (channels, sections, 2), and is updated."""
    y = np.empty_like(x)
    for c in range(len(x)):
        z = state[c]
        for t in range(x.shape[1]):
            value = x[c, t]
            for s in range(len(sos)):
                out = sos[s, 0] * value + z[s, 0]
                z[s, 0] = sos[s, 1] * value - sos[s, 4] * out + z[s, 1]
                z[s, 1] = sos[s, 2] * value - sos[s, 5] * out
                value = out
            y[c, t] = value
    return y


@njit(fastmath=True)
def time_features(x: Floats, limit: float) -> Floats:
    """rms, mav, zc, wl, ssc, wamp, dasdv and myop of each row."""
    out, n = np.empty((len(x), 8)), x.shape[1]
    for row in range(len(x)):
        w = x[row]
        squares = size = length = steps = 0.0
        crossings = turns = large = active = 0
        for t in range(n):
            squares += w[t] * w[t]
            size += abs(w[t])
            active += abs(w[t]) >= limit
        for t in range(n - 1):
            step = abs(w[t + 1] - w[t])
            length += step
            steps += step * step
            large += step >= limit
            crossings += (w[t] * w[t + 1] < 0) & (step >= limit)
        for t in range(n - 2):
            turns += (w[t + 1] - w[t]) * (w[t + 1] - w[t + 2]) >= limit
        out[row, 0], out[row, 1], out[row, 2] = np.sqrt(squares / n), size / n, crossings
        out[row, 3], out[row, 4], out[row, 5] = length, turns, large
        out[row, 6], out[row, 7] = np.sqrt(steps / (n - 1)), active / n
    return out


@njit(fastmath=True)
def _step_up(a: Floats, m: int, k: float) -> None:
    for i in range((m + 3) // 2):
        a[i], a[m + 1 - i] = a[i] + k * a[m + 1 - i], a[m + 1 - i] + k * a[i]


@njit(fastmath=True)
def burg(x: Floats, order: int) -> Floats:
    models = np.zeros((len(x), order + 1))
    for row in range(len(x)):
        models[row, 0] = 1
        centered = x[row] - x[row].mean()
        forward, backward = centered[1:].copy(), centered[:-1]
        for m in range(order):
            k = (
                -2
                * np.dot(forward, backward)
                / (np.dot(forward, forward) + np.dot(backward, backward))
            )
            _step_up(models[row], m, k)
            for t in range(len(forward)):
                forward[t], backward[t] = forward[t] + k * backward[t], backward[t] + k * forward[t]
            forward, backward = forward[1:], backward[:-1]
    return models


@njit(fastmath=True)
def yule_walker(x: Floats, order: int) -> Floats:
    models, sums = np.zeros((len(x), order + 1)), np.empty(order + 1)
    for row in range(len(x)):
        a, centered = models[row], x[row] - x[row].mean()
        for lag in range(order + 1):
            sums[lag] = np.dot(centered[lag:], centered[: len(centered) - lag])
        a[0], error = 1, sums[0]
        for m in range(order):
            k = 0.0
            for i in range(m + 1):
                k -= a[i] * sums[m + 1 - i] / error
            _step_up(a, m, k)
            error *= 1 - k * k
    return models


@njit(fastmath=True)
def correntropy(x: Floats) -> Floats:
    """The upper triangle, at sigma 1."""
    out = []
    for i in range(len(x)):
        for j in range(i + 1, len(x)):
            total = 0.0
            for t in range(x.shape[1]):
                total += np.exp(-0.5 * (x[i, t] - x[j, t]) ** 2)
            out.append(total / x.shape[1])
    return np.array(out)


@njit
def kendall(x: Floats) -> Floats:
    """The upper triangle, for signals without ties, by counting in a Fenwick tree."""
    n, out = x.shape[1], []
    orders = [np.argsort(row) for row in x]
    ranks = [np.argsort(order) + 1 for order in orders]
    for i in range(len(x)):
        for j in range(i + 1, len(x)):
            tree, concordant, rank = np.zeros(n + 1, np.int32), 0, ranks[j]
            for t in orders[i]:
                at = rank[t]
                while at:
                    concordant += tree[at]
                    at &= at - 1
                at = rank[t]
                while at <= n:
                    tree[at] += 1
                    at += at & -at
            out.append(4 * concordant / (n * (n - 1)) - 1)
    return np.array(out)
