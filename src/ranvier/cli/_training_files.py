"""A model file keeps a digest of each file that trained it, to tell when one is used to test it."""

import hashlib
import warnings
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import ranvier as rv
from ranvier.cli._inputs import Input, signal_file
from ranvier.decoders import Decoder
from ranvier.decoders._storage import container

_KEY = "training_files"
_DIGITS = 16


def _digest(path: Path) -> str:
    with signal_file(path).open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()[:_DIGITS]


def _digests_in(model: str) -> set[str]:
    stored = container.read(Path(model))[0].get(_KEY)
    return set(stored.split()) if isinstance(stored, str) else set()


def save(
    decoder: Decoder[Any], output: str, files: Iterable[Path], earlier_model: str | None = None
) -> None:
    """`ranvier.save`, with the digests of these files and of those behind an earlier model."""
    digests = set(map(_digest, files))
    if earlier_model is not None:
        digests |= _digests_in(earlier_model)
    rv.save(decoder, output)
    content, arrays = container.read(Path(output))
    container.write(Path(output), content | {_KEY: " ".join(sorted(digests))}, arrays)


def warn_if_trained_on(model: str, inputs: list[Input]) -> None:
    if not (digests := _digests_in(model)):
        return
    if seen := [given.path for given in inputs if _digest(given.path) in digests]:
        others = f" and {len(seen) - 1} more of these files" * (len(seen) > 1)
        warnings.warn(
            f"{model} was trained on {seen[0]}{others}, so this score overstates how it does on "
            "new signal; test it on other files, or name a kind of decoder to cross-validate",
            stacklevel=2,
        )
