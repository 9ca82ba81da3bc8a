import warnings
from contextlib import suppress
from typing import Any

import numpy as np

from ranvier._base import clock
from ranvier._base.extras import require
from ranvier._data.channels import numbered_channels
from ranvier.devices._clock import SILENCE, SampleClock, lost_by_counter, lost_by_time
from ranvier.devices._registry import converted
from ranvier.devices._source import Block, Source, split_at_losses

# The boards whose package counter is known to advance evenly to 256, and by how much.
_COUNTER_STEPS = {"synthetic": 1, "cyton": 1, "cyton_daisy": 2}
_POLL = 0.004  # seconds
_END_OF_FILE = 3.0  # seconds of silence, which is all that playback gives of it


def _library() -> Any:
    shim = require("brainflow.board_shim", "brainflow")
    with warnings.catch_warnings(action="ignore"):  # of its own use of pkg_resources
        shim.BoardShim.disable_board_logger()
    return shim


def _boards(shim: Any) -> dict[str, int]:
    named = {board.name.lower().replace("_board", ""): board.value for board in shim.BoardIds}
    return {name: number for name, number in named.items() if name != "no"}


def _board_id(shim: Any, board: str | int) -> int:
    boards = _boards(shim)
    known = boards | {str(number): number for number in boards.values()}
    if (name := str(board).lower().replace("_board", "")) not in known:
        raise ValueError(f"BrainFlow has no board {board!r}; `ranvier info brainflow` lists them")
    return known[name]


class BrainFlow(Source):
    """A board's EEG or EMG channels. Options are the fields of ``BrainFlowInputParams``."""

    def __init__(self, board: str, **parameters: Any) -> None:
        self._name, self._parameters = board, parameters
        self._board: Any = None

    @staticmethod
    def find() -> dict[str, str]:
        return {name: f"board {number}" for name, number in _boards(_library()).items()}

    def connect(self) -> None:
        shim = _library()
        self._error = shim.BrainFlowError
        number = _board_id(shim, self._name)
        # When collected, a BoardShim ends any session with its parameters, even another one's.
        careful = type("Board", (shim.BoardShim,), {"__del__": lambda self: None})
        try:
            board = careful(number, self._input_parameters(shim))
            self._describe_board(shim, board.get_board_id())
            board.prepare_session()
            self._board = board
            board.start_stream()
        except shim.BrainFlowError as error:
            raise ConnectionError(f"BrainFlow cannot start {self._name}: {error}") from None
        self._clock, self._heard = SampleClock(self.fs), clock.now()
        self._plays_back = number == shim.BoardIds.PLAYBACK_FILE_BOARD
        self._last_count = self._last_time = None

    def receive(self, timeout: float) -> list[Block]:
        try:
            table = self._board.get_board_data()
        except self._error as error:
            raise ConnectionError(f"BrainFlow has lost {self._name}: {error}") from None
        if not table.size:
            if self._plays_back and clock.now() - self._heard > _END_OF_FILE:
                raise EOFError("the file has ended")
            clock.sleep(min(_POLL, timeout))
            return []
        self._heard = clock.now()
        times, layout = table[self._layout["timestamp_channel"]], self._layout
        lost = lost_by_time(times, self._last_time, self.fs, SILENCE)
        self._last_time = times[-1]
        if self._counter_step:
            counts = table[layout["package_num_channel"]]
            counted = lost_by_counter(counts, self._last_count, 256, self._counter_step)
            # The counter is exact but for whole laps, which only the time can tell.
            lap = 256 // self._counter_step
            lost = counted + lap * np.maximum(np.round((lost - counted) / lap), 0).astype(np.intp)
            self._last_count = counts[-1]
        markers = table[layout["marker_channel"]]
        marks = [(int(at), f"{markers[at]:.15g}") for at in np.flatnonzero(markers)]
        stamps = self._clock.stamp(lost, clock.now())
        return split_at_losses(table[self._rows], stamps, lost, self.fs, marks)

    def disconnect(self) -> None:
        board, self._board = self._board, None
        if board is not None:
            with suppress(self._error):
                board.release_session()

    def _input_parameters(self, shim: Any) -> Any:
        made = shim.BrainFlowInputParams()
        for name, value in self._parameters.items():
            if name not in vars(made):
                raise ValueError(
                    f"unknown brainflow option {name!r}; choose from {', '.join(vars(made))}"
                )
            if name == "master_board":
                value = _board_id(shim, value)
            setattr(made, name, converted(str(value), type(getattr(made, name)), name))
        return made

    def _describe_board(self, shim: Any, number: int) -> None:
        self._layout = layout = shim.BoardShim.get_board_descr(number)
        kinds = ("eeg", "emg", "ecg", "eog", "exg")
        self._rows = sorted({row for kind in kinds for row in layout.get(f"{kind}_channels", [])})
        if not self._rows:
            raise ValueError(f"the board {self._name} has no EEG or EMG channels")
        # The names that BrainFlow gives an OpenBCI board are only a suggested placement.
        names = dict(
            zip(
                layout.get("eeg_channels", []), layout.get("eeg_names", "").split(","), strict=False
            )
        )
        free = layout.get("eeg_channels") == layout.get("emg_channels")
        numbered = zip(self._rows, numbered_channels(len(self._rows)), strict=True)
        self.describe(
            layout["sampling_rate"],
            [name if free else names.get(row) or name for row, name in numbered],
            "µV",
        )
        steps = {_boards(shim)[name]: step for name, step in _COUNTER_STEPS.items()}
        self._counter_step = steps.get(number)
