"""Coupling between channels, and its timing."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from ranvier._base.arguments import samples
from ranvier._base.types import Floats, Indices
from ranvier._data.channels import pair_indices
from ranvier._data.signal import channel_names_of, rate_of, to_samples
from ranvier.connectivity import Timing, pairwise
from ranvier.plot import _canvas, _inputs

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def _square(values: ArrayLike, name: str, diagonal: bool) -> Floats:
    form = "(channels, channels), so average over trials first"
    square = _inputs.array(values, name, form, 2, gaps=True).astype(np.float64)
    if square.shape[0] != square.shape[1]:
        raise ValueError(f"{name} must be square, got shape {square.shape}")
    if not diagonal:
        np.fill_diagonal(square, np.nan)
    if np.isnan(square).all():
        raise ValueError(f"{name} has no values{'' if diagonal else ' off its diagonal'}")
    return square


def _draw(ax: Axes, square: Floats, names: list[str], label: str, signed: bool | None) -> None:
    _canvas.matrix(ax, square, names, label, **_canvas.color_scale(square, signed))
    ax.set(xlabel="Second channel", ylabel="First channel")


def connectivity(
    matrix: ArrayLike,
    channel_names: Iterable[str] | None = None,
    *,
    label: str = "Coupling",
    signed: bool | None = None,
    diagonal: bool = False,
    ax: Axes | None = None,
) -> Axes:
    """A ``(channels, channels)`` matrix from `ranvier.connectivity.pairwise`. NaN is grey.

    ``label`` names the colours. They diverge from 0 if ``signed``, by default if a value is
    negative. The ``diagonal`` is left out unless asked for, as it would take up most of the scale.
    """
    square = _square(matrix, "matrix", diagonal)
    names = _inputs.names(channel_names, len(square), "channel names")
    side = _canvas.matrix_side(len(square))
    ax = _canvas.axes(ax, side + 1.8, side + 0.6)
    _draw(ax, square, names, label, signed)
    return ax


def timing(
    found: Timing, channel_names: Iterable[str] | None = None, *, diagonal: bool = False
) -> Figure:
    """The onset, lag, width and value of each pair, from `ranvier.connectivity.search_timing`.

    Pairs that were not searched are grey, and so is the ``diagonal`` unless asked for.
    """
    _inputs.expect(found, Timing, "ranvier.connectivity.search_timing")
    labels = {"onset": "Onset (s)", "lag": "Lag (s)", "width": "Width (s)"}
    labels["value"] = f"Mean {found.measure or 'value'}"
    squares = [_square(getattr(found, part), f"the timing's {part}", diagonal) for part in labels]
    names = _inputs.names(channel_names, len(squares[0]), "channel names")
    side = _canvas.matrix_side(len(names))
    figure, panels = _canvas.panels(4, 2, (side + 1.5, side + 0.3))
    for ax, square, label in zip(panels, squares, labels.values(), strict=True):
        _draw(ax, square, names, label, None)
        ax.set_title(label.removesuffix(" (s)"), parse_math=False)
    return figure


def _steps(seconds: ArrayLike, fs: float, name: str) -> Indices:
    return np.unique(to_samples(_inputs.array(seconds, name, "a list of seconds", 0, 1), fs, name))


def _cell_edges(steps: Indices) -> Floats:
    halves = np.diff(steps) / 2 if len(steps) > 1 else np.array([0.5])
    return np.hstack([steps[0] - halves[0], steps[:-1] + halves, steps[-1] + halves[-1]])


def timing_map(
    epochs: ArrayLike,
    measure: str,
    pair: Sequence[int | str],
    *,
    fs: float | None = None,
    onsets: ArrayLike | None = None,
    lags: ArrayLike | None = None,
    width: float = 0.3,
    ax: Axes | None = None,
    **options: Any,
) -> Axes:
    """One pair's mean coupling over trials at each onset and lag, with the largest marked.

    It is what `ranvier.connectivity.search_timing` maximises at one ``width``, and takes the same
    arguments. ``pair`` is two channels, by index or name. By default the onsets span the trials,
    25 ms apart or 200 in all, and the lags are 41 at most within ±0.125 s. Windows that leave the
    trials are grey. Each cell costs one `ranvier.connectivity.pairwise` of that pair.
    """
    if (fs := rate_of(epochs, fs, "epochs")) is None:
        raise ValueError("timings are in seconds: pass the sampling rate as fs")
    data = _inputs.array(epochs, "epochs", "(trials, channels, samples)", 3)
    known = channel_names_of(epochs)
    _, n_channels, length = data.shape
    if np.shape(pair) != (2,):
        raise ValueError(f"pair must be (channel, channel), got {pair!r}")
    (both,) = pair_indices([pair], n_channels, known)
    size = samples(width, fs, "width")
    if onsets is None:
        last = max(length - size, 0) / fs
        onsets = np.arange(0, last + 0.5 / fs, max(round(0.025 * fs), length // 200, 1) / fs)
    if lags is None:
        stride = int(np.ceil(0.125 * fs / 20))
        reach = int(0.125 * fs / stride)
        lags = np.arange(-reach, reach + 1) * stride / fs
    starts, shifts = _steps(onsets, fs, "onsets"), _steps(lags, fs, "lags")
    moved = starts + shifts[:, None]
    fits = (np.minimum(starts, moved) >= 0) & (np.maximum(starts, moved) + size <= length)
    if not fits.any():
        raise ValueError(f"none of the onsets and lags fit {width:g} s in {length / fs:g} s epochs")
    two, means = data[:, both].astype(np.float64), np.full(fits.shape, np.nan)
    if measure == "correntropy" and options.get("sigma") is None:
        # Its default sigma comes from all of a trial's channels, and only two go on from here.
        sigmas = np.sqrt(data.var(axis=2, dtype=np.float64).mean(axis=1))
        two, options["sigma"] = two / np.where(sigmas > 0, sigmas, 1)[:, None, None], 1.0
    for row, column in np.argwhere(fits):
        window = (starts[column] / fs, shifts[row] / fs, size / fs)
        values = pairwise(two, measure, fs=fs, pairs=[(0, 1)], timing=window, **options)
        means[row, column] = values.mean()

    ax = _canvas.axes(ax, 7.5)
    ax.set_facecolor(_canvas.BLANK)
    edges = _cell_edges(starts) / fs, _cell_edges(shifts) / fs
    mesh = ax.pcolormesh(*edges, means, **_canvas.color_scale(means))
    _canvas.color_bar(ax, mesh, f"Mean {measure}")
    # Onsets first, so that of equal means the search's choice is marked.
    column, row = np.unravel_index(np.nanargmax(means.T), means.T.shape)
    ax.plot(starts[column] / fs, shifts[row] / fs, "o", mfc="white", mec="black", clip_on=False)
    first, second = (_inputs.names(known, n_channels, "channel names")[index] for index in both)
    ax.set_title(f"{first} and {second}, over {size / fs:.3g} s", parse_math=False)
    ax.set_xlabel("Onset (s)")
    ax.set_ylabel(f"Lag of {second} (s)", parse_math=False)
    return ax
