"""Python values as JSON and numbered arrays, and back. Only listed classes are ever constructed."""

import inspect
import math
import warnings
from typing import Any

import numpy as np
from numpy.typing import NDArray
from sklearn.base import BaseEstimator

from ranvier import classifiers, erp, spatial, spectral
from ranvier._base.compiled import Compiled, rebuild
from ranvier.classifiers._export import NATIVE_TYPES

_PUBLIC = [
    getattr(package, name)
    for package in (classifiers, erp, spatial, spectral)
    for name in package.__all__
]
_OURS = [kind for kind in _PUBLIC if isinstance(kind, type) and issubclass(kind, BaseEstimator)]
_ESTIMATORS = {kind.__name__: kind for kind in (*NATIVE_TYPES, *_OURS)}
_MAX_TEXT_ARRAY_CHARACTERS = 2**22


def encode(value: Any, arrays: list[NDArray[Any]]) -> Any:
    """JSON for ``value``. Numeric arrays are appended to ``arrays`` and stand as their index."""
    if isinstance(value, np.generic | np.ndarray) and value.ndim == 0:
        value = value.item()
    if isinstance(value, float) and not math.isfinite(value):
        return {"$float": str(value)}
    if value is None or isinstance(value, bool | int | float | str):
        return value
    if isinstance(value, list):
        return [encode(item, arrays) for item in value]
    if isinstance(value, set | frozenset):
        return encode(sorted(value), arrays)
    if isinstance(value, range):
        return list(value)
    if isinstance(value, Compiled):
        return {"$native": value.kind, "arguments": encode(value.arguments, arrays)}
    if isinstance(value, tuple):
        return {"$tuple": encode(list(value), arrays)}
    if isinstance(value, dict):
        if all(isinstance(key, str) and not key.startswith("$") for key in value):
            return {key: encode(item, arrays) for key, item in value.items()}
        return {"$pairs": [encode(list(pair), arrays) for pair in value.items()]}
    if isinstance(value, np.ndarray) and value.dtype.kind in "fiub":
        arrays.append(value)
        return {"$array": len(arrays) - 1, "dtype": value.dtype.name}
    if isinstance(value, np.ndarray) and value.dtype.kind in "UO" and value.ndim > 1:
        return encode(value.tolist(), arrays)
    if isinstance(value, np.ndarray) and value.dtype.kind in "UO":
        return {"$strings" if value.dtype.kind == "U" else "$objects": encode(list(value), arrays)}
    if type(value) in _ESTIMATORS.values():
        return {"$estimator": type(value).__name__, "parameters": encode(_changed(value), arrays)}
    raise ValueError(f"cannot save the value {value!r}: model files hold only plain data")


def check_plain(value: Any, name: str) -> None:
    """Refuse what `decode` would not give back whole, such as a set or a fitted estimator."""
    kind = type(value)
    if kind in (list, tuple, dict):
        for item in value.items() if kind is dict else value:
            check_plain(item, name)
        return
    if kind is np.ndarray or isinstance(value, np.generic):
        is_plain = value.dtype.kind in "fiub" and value.itemsize <= 8
        is_plain |= value.dtype.kind == "U" and value.ndim <= 1
        what = f"{value.ndim}-dimensional array of {value.dtype}"
    else:
        is_plain = value is None or kind in (bool, int, float, str)
        what = kind.__name__
    if not is_plain:
        raise ValueError(
            f"cannot save {name}: it holds a {what}, and model files hold only plain data: "
            "numbers, text, real arrays, and lists, tuples and dictionaries of those"
        )


def decode(value: Any, arrays: list[NDArray[Any]]) -> Any:
    """The inverse of `encode`. It takes each array out of ``arrays``, so none is used twice."""
    match value:
        case list():
            return [decode(item, arrays) for item in value]
        case {"$float": str(text)}:
            return float(text)
        case {"$native": str(kind), "arguments": arguments}:
            return rebuild(kind, decode(arguments, arrays))
        case {"$tuple": list(items)}:
            return tuple(decode(items, arrays))
        case {"$pairs": list(pairs)}:
            return dict(decode(pairs, arrays))
        case {"$array": int(index), "dtype": str(name)}:
            if name not in np.sctypeDict or np.dtype(name).kind not in "fiub":
                raise ValueError(f"an array has the unknown type {name!r}")
            array, arrays[index] = arrays[index], np.empty(0)
            if (array.dtype.kind == "f") != (np.dtype(name).kind == "f"):
                raise ValueError(f"an array of {array.dtype} cannot become {name}")
            return array.astype(name, copy=False)
        case {"$strings": list(items)}:
            # NumPy pads every string to the longest.
            texts = [str(item) for item in items]
            if len(texts) * max(map(len, texts), default=0) > _MAX_TEXT_ARRAY_CHARACTERS:
                raise ValueError("the labels are too long")
            return np.array(texts, dtype=str)
        case {"$objects": list(items)}:
            return np.fromiter(decode(items, arrays), dtype=object)
        case {"$estimator": str(name), "parameters": parameters}:
            return _estimator(name, decode(parameters, arrays))
        case dict():
            return {key: decode(item, arrays) for key, item in value.items()}
    return value


def _changed(estimator: Any) -> dict[str, Any]:
    """Only what the user set, so that scikit-learn may add and drop other parameters freely."""
    defaults = inspect.signature(type(estimator)).parameters
    parameters = estimator.get_params(deep=False).items()
    return {name: v for name, v in parameters if repr(v) != repr(defaults[name].default)}


def _estimator(name: str, parameters: dict[str, Any]) -> Any:
    if name not in _ESTIMATORS:
        raise ValueError(f"it names the unknown estimator {name!r}")
    accepted = inspect.signature(_ESTIMATORS[name]).parameters
    if gone := sorted(parameters.keys() - accepted.keys()):
        warnings.warn(
            f"the installed {name} has no {', '.join(gone)}. The loaded decoder predicts as "
            "it did; training it again will do without.",
            stacklevel=2,
        )
    return _ESTIMATORS[name](**{key: v for key, v in parameters.items() if key in accepted})
