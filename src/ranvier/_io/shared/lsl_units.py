"""Units as Lab Streaming Layer senders spell them, live and in XDF files."""

import re

from ranvier._data.channels import MICROVOLTS

_PREFIXES = {"": 1e6, "m": 1e3, "milli": 1e3, "micro": 1.0, "n": 1e-3, "nano": 1e-3}
_PREFIXES |= dict.fromkeys(["u", "mu", "µ", "\N{GREEK SMALL LETTER MU}"], 1.0)
# Types of channel whose unit in MNE is the volt. An empty one is taken to be such.
_ELECTRICAL = ("", "eeg", "emg", "eog", "ecg", "ekg", "exg", "ecog", "seeg", "dbs", "bio")


def scale(unit: str, kind: str) -> tuple[str, float]:
    """The unit to give a channel of that type, and what to multiply its values by."""
    unit = unit.strip()
    if unit in MICROVOLTS:
        return "µV", MICROVOLTS[unit]
    if spelt := re.fullmatch(r"(\w*?)[ _-]?v(olts?)?", unit.lower().strip("[]()")):
        return ("µV", _PREFIXES[spelt[1]]) if spelt[1] in _PREFIXES else (unit, 1.0)
    if re.fullmatch(r"-?\d{1,2}", unit) and int(unit) <= 0:
        # MNE-LSL gives the power of ten of whichever unit goes with the type.
        return ("µV", 10.0 ** (int(unit) + 6)) if kind.lower() in _ELECTRICAL else ("", 1.0)
    return unit, 1.0
