"""The measures' names and options. Their defaults and limits are in csrc/connectivity."""

from collections.abc import Mapping
from typing import Any

from ranvier._base.arguments import band_edges, choice, count, positive

_EMBEDDING = ("dimension", "delay", "k", "theiler")
_OPTIONS: dict[str, tuple[str, ...]] = {
    "pearson": (),
    "spearman": (),
    "kendall": (),
    "cosine": (),
    "spectral_correlation": ("band", "nperseg"),
    "kcca": ("kernel_width", "regularization"),
    "nonlinear_interdependence": _EMBEDDING,
    "synchronization_index": _EMBEDDING,
    "wavelet_bicoherence": ("band", "n_frequencies"),
    "coherence": ("band", "nperseg"),
    "imaginary_coherence": ("band", "nperseg"),
    "plv": ("band",),
    "pli": ("band",),
    "phase_coherence": ("band", "n_bins"),
    "schweizer_wolff": (),
    "rego": (),
    "kgv": ("kernel_width", "regularization"),
    "correntropy": ("sigma",),
    "mi_kraskov": ("k",),
    "mi_linear": (),
    "mi_projection": ("n_angles", "m"),
    "mi_curve": ("reach", "degree", "m"),
    "wpli": ("band",),
}

MEASURES = tuple(_OPTIONS)


def native_options(measure: str, fs: float | None, options: Mapping[str, Any]) -> dict[str, float]:
    """Checked options as numbers, with a band's edges in cycles per sample. None is the default."""
    accepted = _OPTIONS[choice(measure, MEASURES, "measure")]
    native: dict[str, float] = {}
    for name, value in options.items():
        if name not in accepted:
            takes = ", ".join(accepted) or "none"
            raise TypeError(f"{measure} has no option {name!r}; it takes {takes}")
        if value is None:
            continue
        if name == "band":
            if fs is None:
                raise ValueError("band is in Hz: pass the sampling rate as fs")
            edges = zip(("low", "high"), value, band_edges(value, fs), strict=True)
            native |= {end: hertz / fs for end, given, hertz in edges if given is not None}
        elif name in ("sigma", "kernel_width", "regularization"):
            native[name] = positive(value, name)
        else:
            native[name] = count(value, name, minimum=0)
    if "reach" in native and native.get("degree"):
        raise ValueError("mi_curve fits by moving averages or by polynomials: give reach or degree")
    return native
