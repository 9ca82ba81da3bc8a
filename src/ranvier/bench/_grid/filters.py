import math
from functools import partial
from typing import Any

import numpy as np
from scipy import signal

from ranvier import filters
from ranvier._base.types import Floats
from ranvier.bench import _ipp
from ranvier.bench._grid.cell import FS, Call, Cell, Kernel, Race

_CUTOFF = 0.2 * FS


def sections(cell: Cell) -> Floats:
    return filters.butter(2 * cell.count("sections", 1, 12), _CUTOFF, fs=FS)


def _taps(cell: Cell) -> Floats:
    n_taps = cell.settings["taps"] = cell.count("taps", 3, 8191) | 1
    return np.asarray(signal.firwin(n_taps, _CUTOFF, fs=FS))


def ratio(cell: Cell) -> tuple[int, int]:
    """Up and down, in lowest terms and not both 1."""
    up, down = cell.count("up", 1, 160), cell.count("down", 1, 160)
    down += up == down
    common = math.gcd(up, down)
    cell.settings.update(up=up // common, down=down // common)
    return up // common, down // common


def _mne(x: Floats, axis: int, edge: float, **options: Any) -> Floats:
    from mne.filter import filter_data

    rows = x.swapaxes(axis, -1).astype(np.float64, copy=False)
    y: Floats = filter_data(rows, FS, None, edge, verbose="error", **options)
    return y.swapaxes(axis, -1)


def _sosfilt(cell: Cell) -> Race:
    sos = sections(cell)
    x, axis = cell.noise_and_axis(8 + 2 * len(sos))
    design = {"method": "iir", "iir_params": {"sos": sos, "padlen": 0}}
    peers = {
        "SciPy": lambda: signal.sosfilt(sos, x, axis),
        "MNE": lambda: _mne(x, axis, _CUTOFF, phase="forward", **design),
        "IPP": lambda: _ipp.sosfilt(sos, x, axis),
    }
    return Race(lambda: filters.sosfilt(sos, x, axis), peers)


def _sosfiltfilt(cell: Cell) -> Race:
    sos = sections(cell)
    padlen = 3 * (2 * len(sos) + 1)
    x, axis = cell.noise_and_axis(20 + 4 * len(sos), shortest=padlen + 1)
    design = {"method": "iir", "iir_params": {"sos": sos, "padlen": padlen}}
    peers = {
        "SciPy": lambda: signal.sosfiltfilt(sos, x, axis),
        "MNE": lambda: _mne(x, axis, _CUTOFF, **design),
    }
    return Race(lambda: filters.sosfiltfilt(sos, x, axis), peers)


def _firfilt(cell: Cell) -> Race:
    taps, centered = _taps(cell), cell.pick("centered", [False, True])
    x, axis = cell.noise_and_axis(30, shortest=max(16, len(taps)))
    typed, rows = taps.astype(x.dtype), x.swapaxes(axis, -1)
    delay = len(taps) // 2 * centered
    kept = slice(delay, delay + x.shape[axis])

    def by_fft(convolve: Any) -> Any:
        return convolve(rows, typed[np.newaxis], axes=-1)[:, kept].swapaxes(axis, -1)

    def directly() -> Any:
        return np.array([np.convolve(row, typed)[kept] for row in rows]).swapaxes(axis, -1)

    peers: dict[str, Call] = {
        "SciPy oaconvolve": partial(by_fft, signal.oaconvolve),
        "SciPy fftconvolve": partial(by_fft, signal.fftconvolve),
    }
    if len(taps) < 256:
        peers["NumPy convolve"] = directly
    if not centered:
        peers["IPP by FFT"] = lambda: _ipp.firfilt(taps, x, axis, _ipp.FFT)
        if len(taps) < 256:
            peers["IPP direct"] = lambda: _ipp.firfilt(taps, x, axis, _ipp.DIRECT)
    elif len(taps) > 10:
        width = 3.3 * FS / len(taps)  # at which MNE designs these very taps
        design = {"filter_length": len(taps), "h_trans_bandwidth": width, "pad": "constant"}
        peers["MNE"] = lambda: _mne(x, axis, _CUTOFF - width / 2, **design)
    return Race(lambda: filters.firfilt(taps, x, axis, centered=centered), peers)


def _decimate(cell: Cell) -> Race:
    q, ftype = cell.count("q", 2, 12), cell.pick("ftype", ["iir", "fir"])
    x, axis = cell.noise_and_axis(35, shortest=32)
    return Race(
        lambda: filters.decimate(x, q, ftype=ftype, axis=axis),
        {"SciPy": lambda: signal.decimate(x, q, ftype=ftype, axis=axis)},
    )


def _common_average(cell: Cell) -> Race:
    x = cell.noise(8, shortest=1, fewest_channels=2)
    return Race(lambda: filters.common_average(x), {"NumPy": lambda: x - x.mean(axis=0)})


def _standardize(cell: Cell) -> Race:
    x, axis = cell.noise_and_axis(10)

    def peer() -> Any:
        centered = x - x.mean(axis, keepdims=True)
        centered /= np.sqrt(np.mean(centered * centered, axis, keepdims=True))
        return centered

    return Race(lambda: filters.standardize(x, axis), {"NumPy": peer})


def _minmax(cell: Cell) -> Race:
    x, axis = cell.noise_and_axis(10)

    def peer() -> Any:
        raised = x - x.min(axis, keepdims=True)
        raised /= raised.max(axis, keepdims=True)
        return raised

    return Race(lambda: filters.minmax(x, axis), {"NumPy": peer})


def _block(cell: Cell, cost: float, n_taps: int = 0, multiple: int = 1) -> Floats:
    """A live block, of a whole number of ``multiple`` samples."""
    channels = cell.count("channels", 1, 1024, lambda c: cost * c * (n_taps + multiple))
    samples = cell.count("samples", 1, 4096, lambda n: cost * channels * (n_taps + n))
    samples = cell.settings["samples"] = math.ceil(samples / multiple) * multiple
    return cell.laid_out(cell.rng.standard_normal((channels, samples)))


def _stream_filter(cell: Cell) -> Race:
    sos = sections(cell)
    block = _block(cell, 8 + 2 * len(sos))
    stream = filters.StreamFilter(sos, len(block))
    state = signal.sosfilt_zi(sos)[:, np.newaxis] * block[:, :1]

    def peer() -> Any:
        nonlocal state
        y, state = signal.sosfilt(sos, block, zi=state)
        return y

    return Race(lambda: stream.process(block), {"SciPy": peer}, n_checked_calls=3)


def _with_history(block: Floats, n_past: int, compute: Any) -> Call:
    """Calls ``compute`` on the block and the samples before it, starting settled."""
    past = np.repeat(block[:, :1], n_past, axis=1)

    def step() -> Any:
        nonlocal past
        joined = np.concatenate([past, block], axis=1)
        past = joined[:, block.shape[1] :]
        return compute(joined)

    return step


def _stream_fir(cell: Cell) -> Race:
    taps, q = _taps(cell), cell.pick("decimate", [1, 1, 2, 5])
    block = _block(cell, 30, len(taps), q)
    stream = filters.StreamFir(taps, len(block), decimate=q)
    typed = taps.astype(block.dtype)
    backward = typed[::-1].copy()

    def by_fft(x: Floats) -> Any:
        return signal.oaconvolve(x, typed[np.newaxis], "valid", axes=-1)[:, ::q]

    def directly(x: Floats) -> Any:
        windows = np.lib.stride_tricks.sliding_window_view(x, len(taps), axis=-1)
        return np.vecdot(windows[:, ::q], backward)

    peers = {"SciPy": _with_history(block, len(taps) - 1, by_fft)}
    if block.shape[1] < 256 * q or len(taps) < 256:
        peers["NumPy"] = _with_history(block, len(taps) - 1, directly)
    return Race(lambda: stream.process(block), peers, n_checked_calls=3)


def _stream_resampler(cell: Cell) -> Race:
    up, down = ratio(cell)
    block = _block(cell, 40 * max(1, up / down), 20 + down, down)
    stream = filters.StreamResampler(up, down, len(block))
    taps = stream.taps.astype(block.dtype)
    periods = math.ceil(len(taps) / (up * down))  # of `down` inputs and `up` outputs
    kept = slice(periods * up, periods * up + block.shape[1] // down * up)
    peer = _with_history(
        block, periods * down, lambda x: signal.upfirdn(taps, x, up, down)[:, kept]
    )
    return Race(lambda: stream.process(block), {"SciPy": peer}, n_checked_calls=3)


KERNELS: dict[str, Kernel] = {
    "sosfilt": _sosfilt,
    "sosfiltfilt": _sosfiltfilt,
    "firfilt": _firfilt,
    "decimate": _decimate,
    "common_average": _common_average,
    "standardize": _standardize,
    "minmax": _minmax,
    "StreamFilter": _stream_filter,
    "StreamFir": _stream_fir,
    "StreamResampler": _stream_resampler,
}
