"""Saving and loading decoders."""

import os
from pathlib import Path
from typing import Any

from numpy.typing import NDArray
from sklearn.utils.validation import check_is_fitted

import ranvier
from ranvier import decoders
from ranvier.decoders._framework.decoder import Decoder
from ranvier.decoders._storage import container
from ranvier.decoders._storage.encoding import decode, encode

_DECODERS: dict[str, type[Decoder]] = {
    name: kind for name in decoders.__all__ if issubclass(kind := getattr(decoders, name), Decoder)
}


def save(decoder: Decoder, path: str | os.PathLike[str]) -> None:
    """Write a trained decoder, preprocessing and all, replacing ``path`` atomically.

    The file holds arrays and JSON, never code, and every later Ranvier will read it. Its
    parameters are those of the last ``fit``, whatever ``set_params`` has changed since.
    """
    if type(decoder) not in _DECODERS.values():
        raise TypeError(
            f"save(decoder, path) takes one of {', '.join(_DECODERS)}; got {type(decoder).__name__}"
        )
    check_is_fitted(decoder)
    content = {
        "decoder": type(decoder).__name__,
        "ranvier": ranvier.__version__,
        "state": decoder._state(),
        "parameters": decoder._trained_with,
    }
    arrays: list[NDArray[Any]] = []
    container.write(Path(path), encode(content, arrays), arrays)


def load(path: str | os.PathLike[str]) -> Any:
    """Read a decoder that `save` wrote. A damaged or foreign file raises ValueError."""
    path, advice = Path(path), ""
    try:
        document, arrays = container.read(path)
        if (writer := document["ranvier"]) != ranvier.__version__:
            advice = f". Ranvier {writer} wrote it; if that is newer than this one, upgrade"
        if (name := document["decoder"]) not in _DECODERS:
            raise ValueError(f"this Ranvier has no {name!r}")
        content = decode(document, arrays)
        decoder = _DECODERS[name](**content["parameters"])
        decoder._restore(content["state"])
    except ValueError as error:
        raise ValueError(f"cannot load {path}: {error}{advice}") from None
    except (TypeError, LookupError, AttributeError, ArithmeticError, RecursionError) as error:
        raise ValueError(f"cannot load {path}: it holds no valid decoder{advice}") from error
    return decoder
