"""Second-order sections inside the library: the filter that is none, and zero phase by epoch."""

import numpy as np
from numpy.typing import ArrayLike

from ranvier import _core
from ranvier._base.compiled import stages
from ranvier._base.compiled.stages import Stage
from ranvier._base.types import Floats

PASS_ALL = np.array([[1.0, 0.0, 0.0, 1.0, 0.0, 0.0]])


def sosfilt_from(
    sos: ArrayLike, x: Floats, axis: int, zi: Floats, *, overwrite: bool = False
) -> tuple[Floats, Floats]:
    """The filtered signal and its last state in float64. States are laid out as SciPy's."""
    axis = np.lib.array_utils.normalize_axis_index(axis, x.ndim)
    expected = (np.size(sos) // 6, *x.shape[:axis], 2, *x.shape[axis + 1 :])
    if zi.shape != expected:
        raise ValueError(f"zi must have shape {expected} for x of shape {x.shape}, got {zi.shape}")
    if axis == x.ndim - 1:
        delays = zi.astype(np.float64, order="C")
        return _core.sosfilt(sos, x, axis, delays, overwrite), delays
    delays = np.moveaxis(zi, axis + 1, -1).astype(np.float64, order="C")
    return _core.sosfilt(sos, x, axis, delays, overwrite), np.moveaxis(delays, -1, axis + 1)


def default_padlen(sos: ArrayLike) -> int:
    _core.check_sections(sos)
    sections = np.atleast_2d(sos)
    first_order = min(np.count_nonzero(sections[:, column] == 0) for column in (2, 5))
    return 3 * (2 * len(sections) + 1 - int(first_order))


def _padding(sos: Floats, mirror: int | None) -> tuple[str, int]:
    return ("odd", default_padlen(sos)) if mirror is None else ("even", mirror)


def zero_phase(sos: Floats, epochs: Floats, mirror: int | None = None) -> Floats:
    """In float64. The first sample is taken off first, so that a flat channel is exactly zero.

    The padding is SciPy's, or else a reflection of ``mirror`` samples. That suits a slow high-pass,
    which SciPy's would leave ringing from the noise in the two end samples.
    """
    padtype, pad = _padding(sos, mirror)
    if epochs.shape[-1] <= pad:
        raise ValueError(
            f"epochs of shape {epochs.shape[1:]} are too short: the filter needs over {pad} samples"
        )
    return _core.sosfiltfilt(
        sos, np.subtract(epochs, epochs[..., :1], dtype=np.float64), -1, padtype, pad
    )


def zero_phase_stage(
    sos: Floats, scaling: str | None, inner: Stage, mirror: int | None = None
) -> Stage:
    padtype, pad = _padding(sos, mirror)
    return stages.Preprocessed(sos=sos, padtype=padtype, pad=pad, scaling=scaling, inner=inner)
