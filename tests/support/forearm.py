"""Simulated brief gestures, daily life and graded effort, from the arm of ranvier.simulate."""

import numpy as np

from ranvier.simulate._gestures import DRIVE, GESTURES, reach

FS = 200


def of_effort(effort, rng):
    """The eight channels that a ``(muscles, samples)`` effort gives, where 1 is a firm gesture."""
    muscles = 30 * effort * rng.standard_normal(effort.shape)
    return reach(8) @ muscles + rng.normal(0, 1.5, (8, effort.shape[1]))


def brief(label, rng, seconds=2.0, at=1.0):
    bump = np.exp(-(((np.arange(round(seconds * FS)) / FS - at) / 0.18) ** 2))
    return of_effort(rng.lognormal(0, 0.1) * np.outer(DRIVE[GESTURES.index(label)], bump), rng)


def commands(labels=("fist", "rest", "wave_in", "wave_out"), repetitions=5, seed=0):
    rng, names = np.random.default_rng(seed), list(labels) * repetitions
    return [brief(label, rng, at=rng.uniform(0.4, 1.6)) for label in names], np.array(names)


def script(labels, seed=1):
    """Two seconds for each, with its peak in the middle, and then a second of rest."""
    rng = np.random.default_rng(seed)
    return np.hstack([*(brief(label, rng) for label in labels), brief("rest", rng, 1.0)])


def daily_life(seconds, seed=0):
    rng, times = np.random.default_rng(seed), np.arange(seconds * FS) / FS
    return of_effort(np.sin(rng.uniform(0.5, 2.5, (6, 1)) * times) ** 4 / 2, rng)


def graded(seconds, seed=0):
    """A signal, and how hard each of two gestures is made meanwhile."""
    rng, times = np.random.default_rng(seed), np.arange(seconds * FS) / FS
    levels = np.maximum(np.sin(np.array([[1.1], [0.7]]) * times + rng.uniform(0, 6, (2, 1))), 0)
    return of_effort(DRIVE[3:5].T @ levels, rng), levels
