"""Zero-phase filtering of epochs, each on its own: as a function, and as a decoder's stage."""

import numpy as np

from ranvier._base.compiled import Compiled
from ranvier._base.types import Floats
from ranvier.filters._offline import default_padlen, sosfiltfilt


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
    return sosfiltfilt(
        sos, np.subtract(epochs, epochs[..., :1], dtype=np.float64), -1, padtype, pad
    )


def zero_phase_stage(
    sos: Floats, scaling: str | None, inner: Compiled, mirror: int | None = None
) -> Compiled:
    padtype, pad = _padding(sos, mirror)
    arguments = {"sos": sos, "padtype": padtype, "pad": pad, "scaling": scaling, "inner": inner}
    return Compiled("preprocessed", arguments)
