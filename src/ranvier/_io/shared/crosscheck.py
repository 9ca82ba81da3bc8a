"""The checks that every recording passes once it is read, whatever its format."""

import re
from collections.abc import Sequence

import numpy as np

from ranvier._base.types import Floats
from ranvier._data.channels import MICROVOLTS
from ranvier._data.recording import Recording
from ranvier._data.roles import Role, is_electrode, role_of
from ranvier._io.shared.likeness import is_counter, likeness
from ranvier._io.shared.request import Request

# A channel's swing is the range of the middle 98% of its values, so that offsets do not count.
_LEAST_SWING = 0.5  # µV; below the noise of any amplifier
_MOST_SWING = 2e7  # µV; beyond the output of any amplifier
# EEG may drift by tenths of a volt, so its size is judged from one sample to the next.
_MOST_EEG_STEP = 2e3  # µV
_JUDGED = 4096  # samples of each channel
_FEWEST = 32
_NO_QUANTITY = re.compile(r"|counts?|a\.?u\.?|adc|raw|n/?a|none|unknown|[-?* ]+", re.I)


def _signal_rows(names: Sequence[str]) -> list[int]:
    return [row for row, name in enumerate(names) if role_of(name) is Role.SIGNAL]


def rows_in_users_units(names: Sequence[str]) -> list[int]:
    """Those that a reader leaves unconverted if it is given ``units``."""
    return _signal_rows(names) or list(range(len(names)))


def _apply_units(recording: Recording, unit: str) -> None:
    """To the signal, but not to a force or a temperature that lies beside it."""
    rows = rows_in_users_units(recording.channel_names)
    units = list(recording.units)
    electric = [at for at in rows if units[at] in MICROVOLTS or _NO_QUANTITY.fullmatch(units[at])]
    gain = MICROVOLTS.get(unit, 1.0)
    if gain != 1 and not recording.data.flags.writeable:
        recording.data = recording.data.copy()
    for row in electric or rows:
        units[row] = "µV" if unit in MICROVOLTS else unit
        if gain != 1:
            recording.data[row] *= gain
    recording.units = units


def _sizes(values: Floats) -> tuple[float, float]:
    """Its swing, and its usual step."""
    stride = max(len(values) // _JUDGED, 1)
    spread, steps = values[::stride], values[1::stride] - values[:-1:stride]
    spread, steps = spread[np.isfinite(spread)], steps[np.isfinite(steps)]
    if len(steps) < _FEWEST:
        return 0.0, 0.0
    low, high = np.percentile(spread, [1, 99])
    return float(high - low), float(np.median(np.abs(steps)))


def _check_size(recording: Recording, rows: list[int], request: Request) -> None:
    """A wrong unit is wrong for most channels. One odd channel is more likely a bad electrode."""
    voltages = [row for row in rows if recording.units[row] == "µV"]
    sizes = {recording.channel_names[row]: _sizes(recording.data[row]) for row in voltages}
    if not (swings := [swing for swing, _ in sizes.values() if swing > 0]):
        return
    eeg_steps = [step for name, (_, step) in sizes.items() if step and is_electrode(name)]
    swing = float(np.median(swings))
    if swing < _LEAST_SWING:
        fault = "too little for EEG or EMG"
    elif swing > _MOST_SWING:
        fault = "too much for EEG or EMG"
    elif min(eeg_steps, default=0) > _MOST_EEG_STEP:
        fault = "too much for EEG"
    else:
        return
    request.warn(
        f"its signal swings by about {swing:.3g} µV, which is {fault}; give the unit of the "
        "file's numbers as units=, such as 'V', 'mV', 'uV' or 'counts'"
    )


def _look(values: Floats, unit: str) -> str | None:
    if _NO_QUANTITY.fullmatch(unit):
        return likeness(values)
    # A voltage may drift one way or sit at a rail, and any other quantity may do anything.
    return "a counter" if unit in MICROVOLTS and is_counter(values) else None


def _check_channels(recording: Recording, rows: list[int], request: Request) -> None:
    looks = {row: _look(recording.data[row], recording.units[row]) for row in rows}
    odd = [f"{recording.channel_names[row]!r} looks like {it}" for row, it in looks.items() if it]
    # Without a lively channel beside them, they are a test pattern.
    if odd and any(_sizes(recording.data[row])[0] for row in rows if not looks[row]):
        more = f"; {len(odd) - 6} more are like them" * (len(odd) > 6)
        labels = ", or give a column of classes as label_column=" * ("class" in "".join(odd))
        request.warn(
            f"not all that is read as signal may be so: {'; '.join(odd[:6])}{more}. Choose the "
            f"signal with channels={labels}"
        )


def cross_check(recording: Recording, request: Request) -> Recording:
    """Apply the user's ``units``, and warn of a unit or a channel that its values belie."""
    rows = _signal_rows(recording.channel_names)
    if request.channels is None:
        _check_channels(recording, rows, request)
    if request.units is None:
        _check_size(recording, rows, request)
    else:
        _apply_units(recording, request.units.strip())
        request.origins["units"] = "units="
    return recording
