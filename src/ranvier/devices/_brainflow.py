import re
import warnings
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from ranvier._base import clock
from ranvier._base.extras import require
from ranvier._data.channels import numbered_channels
from ranvier._io.link.receiver import Receiver
from ranvier.devices import _brainflow_boards as boards
from ranvier.devices._linked import LinkedSource
from ranvier.devices._registry import converted

_POLL = 0.004  # seconds
_END_OF_FILE = 3.0  # seconds of silence, which is all that playback gives of it
_LONGEST_PAUSE = 60.0  # the same, if the file has rows that have not come


def _library() -> Any:
    shim = require("brainflow.board_shim", "brainflow")
    with warnings.catch_warnings(action="ignore"):  # of its own use of pkg_resources
        shim.BoardShim.disable_board_logger()
    return shim


def _boards(shim: Any) -> dict[str, int]:
    named = {board.name.lower().replace("_board", ""): board.value for board in shim.BoardIds}
    return {name: number for name, number in named.items() if name != "no"}


def _board_id(shim: Any, board: str | int) -> int:
    named = _boards(shim)
    known = named | {str(number): number for number in named.values()}
    if (name := str(board).lower().replace("_board", "")) not in known:
        raise ValueError(f"BrainFlow has no board {board!r}; `ranvier info brainflow` lists them")
    return known[name]


def _count_rows(path: str, width: int) -> int:
    """Of a file to play back. BrainFlow passes over lines of any other width."""
    with open(path, "rb") as file:
        return sum(
            line.strip().count(b"\t" if b"\t" in line else b",") == width - 1 for line in file
        )


class BrainFlow(LinkedSource):
    """A board's EEG or EMG channels.

    ``config`` is commands for ``config_board``, in a list or joined by ``+``. They are sent before
    each start. Other options are the fields of ``BrainFlowInputParams``.
    """

    def __init__(self, board: str, *, config: str | Sequence[str] = "", **parameters: Any) -> None:
        commands = config.split("+") if isinstance(config, str) else config
        if not isinstance(commands, Sequence) or not all(isinstance(c, str) for c in commands):
            raise TypeError(f"config must be a command or a list of commands, got {config!r}")
        self._name, self._parameters = board, parameters
        self._commands = [command for command in commands if command]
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
        parameters = self._input_parameters(shim)
        plays_back = number == shim.BoardIds.PLAYBACK_FILE_BOARD
        try:
            board = careful(number, parameters)
            master = board.get_board_id()  # of a playback, the board that made the file
            model = next(name for name, known in _boards(shim).items() if known == master)
            self._describe_board(shim.BoardShim.get_board_descr(master), model)
            board.prepare_session()
            self._board = board
            self._unplayed: int | None = None
            if plays_back:
                self._unplayed = _count_rows(parameters.file, self._layout["num_rows"])
                board.config_board("old_timestamps")  # they show how the samples first came
            for command in self._commands:
                self._configure(command)
            board.start_stream()
        except shim.BrainFlowError as error:
            raise ConnectionError(f"BrainFlow cannot start {self._name}: {error}") from None
        self._start_receiving(Receiver(self.fs, clock.now(), counter=boards.counter(model)))
        self._heard = clock.now()

    def _collect(self, timeout: float) -> None:
        try:
            table = self._board.get_board_data()
        except self._error as error:
            raise ConnectionError(f"BrainFlow has lost {self._name}: {error}") from None
        if not table.size:
            if self._unplayed is not None:
                patience = _LONGEST_PAUSE if self._unplayed > 0 else _END_OF_FILE
                if clock.now() - self._heard > patience:
                    raise EOFError("the file has ended")
            clock.sleep(min(_POLL, timeout))
            return
        self._heard = clock.now()
        if self._unplayed is not None:
            self._unplayed -= table.shape[1]
        markers = table[self._layout["marker_channel"]]
        self._receiver.feed(
            table[self._rows] * self._gain,
            table[self._layout["timestamp_channel"]],
            self._heard,
            counts=table[self._layout["package_num_channel"]],
            marks=[(int(at), f"{markers[at]:.15g}") for at in np.flatnonzero(markers)],
        )

    def disconnect(self) -> None:
        board, self._board = self._board, None
        if board is not None:
            with suppress(self._error):
                board.release_session()

    def _input_parameters(self, shim: Any) -> Any:
        made = shim.BrainFlowInputParams()
        for name, value in self._parameters.items():
            if name not in vars(made):
                known = ", ".join(["config", *vars(made)])
                raise ValueError(f"unknown brainflow option {name!r}; choose from {known}")
            if name == "master_board":
                value = _board_id(shim, value)
            setattr(made, name, converted(str(value), type(getattr(made, name)), name))
        return made

    def _configure(self, command: str) -> None:
        try:
            answer = self._board.config_board(command)
        except self._error as error:
            raise ConnectionError(f"{self._name} refused config {command!r}: {error}") from None
        except UnicodeDecodeError:
            return  # it was sent, and stray bytes of signal came with the answer
        if answer.startswith("Failure"):  # as a Cyton says it
            raise ConnectionError(f"{self._name} refused config {command!r}: {answer.strip('$')}")
        if rate := re.fullmatch(r"sampling_rate:([1-9]\d*)", command):
            self.fs = float(rate[1])  # BrainFlow's description of the board stays as it was

    def _describe_board(self, layout: dict[str, Any], model: str) -> None:
        self._layout = layout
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
        self._gain, unit = boards.scale(model)
        self.describe(
            layout["sampling_rate"],
            [name if free else names.get(row) or name for row, name in numbered],
            unit,
            1.0 if unit == "counts" else None,
        )
