"""Saving and loading decoders."""

import os
from pathlib import Path
from typing import Any

from numpy.typing import NDArray
from sklearn.utils.validation import check_is_fitted

from ranvier._base.version import VERSION
from ranvier.decoders._framework import catalog
from ranvier.decoders._framework.decoder import Decoder
from ranvier.decoders._storage import container
from ranvier.decoders._storage.encoding import check_plain, decode, encode


def save(decoder: Decoder[Any], path: str | os.PathLike[str]) -> None:
    """Write a trained decoder, preprocessing and all, replacing ``path`` atomically.

    The file holds arrays and JSON, never code, and every later Ranvier will read it. Its
    parameters are those of the last ``fit``, whatever ``set_params`` has changed since.
    """
    if not isinstance(decoder, Decoder):
        raise TypeError(
            f"save(decoder, path) takes a ranvier.decoders.Decoder, got {type(decoder).__name__}"
        )
    check_is_fitted(decoder)
    content = {
        "decoder": catalog.name_in_files(type(decoder)),
        "ranvier": VERSION,
        "state": decoder._state(),
        "parameters": decoder._trained_with,
    }
    if attributes := decoder._attributes():
        for name, value in attributes.items():
            check_plain(value, name)
        content["attributes"] = attributes
    arrays: list[NDArray[Any]] = []
    container.write(Path(path), encode(content, arrays), arrays)


def _restore_attributes(decoder: Decoder[Any], attributes: dict[str, Any]) -> None:
    """Only those that the class declares, so that a file cannot set any other."""
    if missing := [name for name in decoder._saved if name not in attributes]:
        raise ValueError(
            f"it lacks {missing}, which a {type(decoder).__name__} now saves; train it again"
        )
    vars(decoder).update({name: attributes[name] for name in decoder._saved})


def load(path: str | os.PathLike[str]) -> Any:
    """Read a decoder that `save` wrote. A damaged or foreign file raises ValueError.

    For a decoder of your own, import the module that defines it first: loading imports nothing.
    """
    path, advice = Path(path), ""
    try:
        document, arrays = container.read(path)
        if (writer := document["ranvier"]) != VERSION:
            advice = f". Ranvier {writer} wrote it; if that is newer than this one, upgrade"
        kind = catalog.by_name_in_files(document["decoder"])
        content = decode(document, arrays)
        decoder = kind(**content["parameters"])
        _restore_attributes(decoder, content.get("attributes", {}))
        decoder._restore(content["state"])
    except ValueError as error:
        raise ValueError(f"cannot load {path}: {error}{advice}") from None
    except (TypeError, LookupError, AttributeError, ArithmeticError, RecursionError) as error:
        raise ValueError(f"cannot load {path}: it holds no valid decoder{advice}") from error
    return decoder
