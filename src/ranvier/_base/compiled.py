"""Native objects that remember their arguments, so that they can be pickled and saved."""

from typing import Any

from ranvier import _core

# Functions of _core. Their names and argument names are written into model files: never change one.
_KINDS = {
    "network",
    "svm",
    "neighbors",
    "gesture_features",
    "preprocessed",
    "joined",
    "referenced",
    "coupling_features",
    "log_variance_features",
    "tangent_features",
    "ar_features",
    "ar_spectrum_features",
    "welch_features",
    "fused_features",
    "projected",
    "selected",
    "despiked",
    "rescaled",
    "activity_features",
    "sample_features",
    "statistics_features",
    "fourier_features",
}


def _native(value: Any) -> Any:
    if isinstance(value, list):
        return [_native(item) for item in value]
    return value.native if isinstance(value, Compiled) else value


class Compiled:
    def __init__(self, kind: str, arguments: dict[str, Any]) -> None:
        if kind not in _KINDS:
            raise ValueError(f"this Ranvier has no {kind!r}")
        self.kind = kind
        self.arguments = arguments
        self.native = getattr(_core, kind)(**{name: _native(v) for name, v in arguments.items()})

    def __reduce__(self) -> tuple[Any, ...]:
        return Compiled, (self.kind, self.arguments)
