"""Where electrodes lie, from the construction of the 10-10 system on a sphere.

The nasion, the inion and the points before the ears are on the equator, so a tenth of the way from
one to its opposite is 18°. x is to the right, y to the nose and z up.
"""

from collections.abc import Mapping, Sequence
from functools import cache

import numpy as np
from numpy.typing import ArrayLike

from ranvier._base.types import Floats
from ranvier._data.channels import plain_name
from ranvier.plot import _inputs

_TENTH = np.pi / 10
_ROWS = ("AF", "F", "FC", "C", "CP", "P", "PO")
_TEMPORAL = {"FC": "FT", "C": "T", "CP": "TP"}  # what these rows are called from number 7 outwards
_OLD_NAMES = {"T3": "T7", "T4": "T8", "T5": "P7", "T6": "P8", "O9": "I1", "O10": "I2"}


def _point(down: float, around: float) -> Floats:
    """The point so many tenths down from the vertex, and to the right from the nose."""
    polar, azimuth = down * _TENTH, around * _TENTH
    return np.append(np.sin(polar) * np.array([np.sin(azimuth), np.cos(azimuth)]), np.cos(polar))


def _along(middle: Floats, end: Floats, share: float) -> Floats:
    """Part of the way to ``end``, on the circle through it, ``middle`` and its mirror image."""
    normal = np.cross(end - middle, [1, 0, 0])
    center = normal * (normal @ middle) / (normal @ normal)
    a, b = middle - center, end - center
    angle = np.arccos(a @ b / (a @ a))
    arc = np.sin((1 - share) * angle) * a + np.sin(share * angle) * b
    return np.asarray(center + arc / np.sin(angle))


@cache
def on_sphere() -> dict[str, Floats]:
    points = {"Nz": _point(5, 0), "Fpz": _point(4, 0), "Oz": _point(4, 10), "Iz": _point(5, 10)}
    right = {("N", 2): _point(5, 1), ("Fp", 2): _point(4, 1)}
    right |= {("O", 2): _point(4, 9), ("I", 2): _point(5, 9)}
    for around, row in enumerate(_ROWS, start=2):
        middle, end, outer = _point(5 - around, 0), _point(4, around), _TEMPORAL.get(row, row)
        points[f"{row}z"] = middle
        right |= {(row, number): _along(middle, end, number / 8) for number in (2, 4, 6)}
        right |= {(outer, 8): end, (outer, 10): _point(5, around)}
    for (row, number), point in right.items():
        points[f"{row}{number}"], points[f"{row}{number - 1}"] = point, point * [-1, 1, 1]
    return points | {old: points[new] for old, new in _OLD_NAMES.items()}


def _from_above(point: Floats) -> Floats:
    """Distances from the vertex are kept, with the equator at 1."""
    azimuth, radius = np.arctan2(point[0], point[1]), np.arccos(point[2]) / (np.pi / 2)
    return np.array([radius * np.sin(azimuth), radius * np.cos(azimuth)])


def locate(names: Sequence[str], given: Mapping[str, ArrayLike] | None = None) -> Floats:
    """The ``(channels, 2)`` places on a map. Those ``given`` add to the system's or move them."""
    known = {plain_name(name): _from_above(point) for name, point in on_sphere().items()}
    for name, place in (given or {}).items():
        xy = _inputs.array(place, f"the position of {name}", "(x, y)", 1)
        if len(xy) != 2 or np.hypot(*xy) > 2:
            raise ValueError(
                f"the position of {name} must be (x, y) near a head of radius 1, got {xy.tolist()}"
            )
        known[plain_name(name)] = xy
    if unknown := [name for name in names if plain_name(name) not in known]:
        raise ValueError(
            f"the channels {unknown} have no place in the 10-10 system: leave them out, or give "
            f"positions={{{unknown[0]!r}: (x, y), ...}}"
        )
    places = np.array([known[plain_name(name)] for name in names], dtype=np.float64)
    together = np.triu(np.linalg.norm(places[:, None] - places, axis=-1) < 1e-6, 1)
    if together.any():
        first, second = np.argwhere(together)[0]
        raise ValueError(f"the channels {names[first]!r} and {names[second]!r} are in one place")
    return places
