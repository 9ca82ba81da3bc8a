import math
import os
import warnings
from contextlib import ExitStack
from pathlib import Path

from ranvier._base.arguments import nearest, positive
from ranvier._io.edf.writer import EdfWriter, check_path
from ranvier.devices import Source
from ranvier.realtime import _cues
from ranvier.realtime._acquisition import Acquisition
from ranvier.realtime._health import ChannelWatch
from ranvier.realtime._presenting import beside, present
from ranvier.realtime._report import Report
from ranvier.realtime._terminal import Terminal
from ranvier.realtime._window import Window

_BUFFER = 60.0  # seconds for which a disk may stall
_SILENCE = 5.0


def _store(blocks: Acquisition, writer: EdfWriter, duration: float) -> None:
    source, report = blocks.source, blocks.report
    watch, left = ChannelWatch(source), nearest(duration * source.fs)
    for block in blocks:
        left -= block.lost
        data, told = block.data[:, : max(left, 0)], writer.clipped
        report.samples -= block.data.shape[1] - data.shape[1]
        if left > 0:
            writer.write(data, block.lost, [e for e in block.events if e.onset < left / source.fs])
            watch.add(data)
        if writer.clipped and not told:
            warnings.warn(
                "the signal is beyond the file's range, and is being clipped",
                stacklevel=2,
            )
        if (left := left - data.shape[1]) <= 0:
            return


def record(
    source: Source | str,
    path: str | os.PathLike[str],
    protocol: _cues.Protocol | str | None = None,
    *,
    duration: float | None = None,
    window: bool = False,
    overwrite: bool = False,
    reconnect: float = 30.0,
) -> Report:
    """Write a source to an EDF+ (``.edf``) or BDF+ (``.bdf``) file, with its cues as events.

    It ends with the protocol, the source, ``duration`` seconds of signal, or Ctrl-C. The file is
    whole after every second, so a kill or a power cut loses under two.

    Parameters
    ----------
    source : `ranvier.devices.Source`, or its string
    protocol : `Protocol`, or its name
    window : bool
        Show the cues in a window and not the terminal, as the speller's always are.
    overwrite : bool
        Without it, a file that exists raises FileExistsError.
    reconnect : float
        For how many seconds to try a source that has gone.
    """
    check_path(path := Path(path), overwrite)
    seconds = math.inf if duration is None else positive(duration, "duration")
    plan = _cues.protocol(protocol) if isinstance(protocol, str) else protocol
    blocks = Acquisition(source, _BUFFER, None, reconnect, _SILENCE)
    if plan and blocks.source.speed == math.inf:
        raise ValueError("cues need a source with a pace; give it a finite speed")
    blocks.source._cued = plan is not None
    cues = plan._cues if plan else [_cues.Cue("Recording; Ctrl-C ends it", math.inf)]

    with ExitStack() as stack:
        # The file comes last, so that nothing is overwritten unless all else is ready.
        in_window = window or any(cue.rows for cue in cues)
        display: Terminal | Window = (
            Window() if in_window else Terminal(any(cue.keys for cue in cues))
        )
        stack.enter_context(display)
        opened = stack.enter_context(blocks).source
        facts = opened.fs, opened.channel_names, opened.units, opened.resolutions
        info = plan._info if plan else opened.info
        writer = stack.enter_context(EdfWriter(path, *facts, info=info, overwrite=overwrite))
        with beside(lambda: _store(blocks, writer, seconds), blocks.stopping):
            present(cues, display, blocks)
    if blocks.ended_in_outage:
        seconds = blocks.report.samples / opened.fs
        raise ConnectionError(
            f"the source was still gone at the end; {seconds:.1f} s were recorded"
        )
    return blocks.report
