"""The features of a decoder that is written in Python, as a stage that streams can call."""

from collections.abc import Collection
from copy import deepcopy
from functools import partial
from typing import Any, Self

import numpy as np

from ranvier import _core
from ranvier._base.types import Floats


def _explain(error: AttributeError, twin: Any) -> None:
    if error.obj is twin:
        error.add_note("It sees only the arguments, and the attributes that saved= names.")


def _learned(learner: Any, saved: Collection[str], windows: Floats, labels: Any) -> dict[str, Any]:
    arguments = learner.get_params(deep=False)
    try:
        learner.fit_features(windows, labels)
    except AttributeError as error:
        _explain(error, learner)
        raise
    state = {
        name: value
        for name, value in vars(learner).items()
        if name not in arguments or value is not arguments[name]
    }
    if lost := [name for name in state if name not in saved]:
        raise ValueError(
            f"{type(learner).__name__} sets {lost}, which would be lost; name them in saved="
        )
    return state


def _checked_features(twin: Any, windows: Floats) -> Floats:
    method = f"{type(twin).__name__}.compute_features"
    try:
        values = _core.as_real(twin.compute_features(windows), f"what {method} returns")
    except AttributeError as error:
        _explain(error, twin)
        raise
    if values.ndim != 2 or len(values) != len(windows):
        raise ValueError(
            f"{method} must return (windows, features), but gave shape {values.shape} for "
            f"{len(windows)} windows"
        )
    if not np.isfinite(values).all():
        raise ValueError(f"{method} gave NaN or infinity, as a logarithm does for a flat channel")
    return values


class PythonFeatures:
    """Calls ``compute_features`` of a twin that has just what a model file would give it.

    So training the decoder again, or setting its parameters, changes no stream that is running,
    and state that would not be saved is missed in the first ``fit`` and not after a ``load``.
    """

    def __init__(
        self,
        kind: type,
        parameters: dict[str, Any],
        learned: dict[str, Any],
        n_channels: int,
        size: int,
        width: int,
    ) -> None:
        self._arguments = (kind, *deepcopy((parameters, learned)), n_channels, size, width)
        self.learned: dict[str, Any] = self._arguments[2]
        describe = partial(_checked_features, _twin(kind, parameters, learned))
        self.native = _core.callback_features(n_channels, size, width, describe)

    @classmethod
    def learn(cls, decoder: Any, saved: Collection[str], windows: Floats, labels: Any) -> Self:
        """From ``(windows, channels, samples)``, without changing ``decoder``."""
        kind, parameters = type(decoder), decoder.get_params(deep=False)
        first = windows[:1].copy()
        learned = _learned(_twin(kind, parameters, {}), saved, windows, labels)
        width = _checked_features(_twin(kind, parameters, learned), first).shape[1]
        return cls(kind, parameters, learned, windows.shape[1], windows.shape[2], width)

    def __reduce__(self) -> tuple[Any, ...]:
        return PythonFeatures, self._arguments


def _twin(kind: type, parameters: dict[str, Any], learned: dict[str, Any]) -> Any:
    twin = kind(**deepcopy(parameters))
    vars(twin).update(deepcopy(learned))
    return twin
