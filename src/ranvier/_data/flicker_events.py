"""The labels of flickering targets, which name their frequencies."""

import re
from numbers import Real
from typing import Any

# Below the frequencies that most often provoke seizures, on either side of the alpha rhythm, and
# none a harmonic of another.
USUAL_FREQUENCIES = (8.0, 11.5, 13.0, 14.5)
REST = "rest"

NUMBER = r"[0-9]+(?:[.,][0-9]+)?"


def flicker_label(frequency: float) -> str:
    return f"{frequency:g} Hz"


def frequency_of(label: Any) -> float | None:
    """Of a positive number, or of text such as ``13``, ``8,2`` or ``13 Hz``. Otherwise None."""
    if isinstance(label, str):
        found = re.fullmatch(rf"\s*({NUMBER})\s*(?:hz)?\s*", label, re.IGNORECASE)
        label = float(found[1].replace(",", ".")) if found else None
    is_number = isinstance(label, Real) and not isinstance(label, bool)
    return float(label) if is_number and float(label) > 0 else None
