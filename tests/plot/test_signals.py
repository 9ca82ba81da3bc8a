"""Signals, spectra and averages."""

import subprocess
import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import ranvier as rv

ODD = ["_a", r"$\nonsense$", "$1 or $2"]
X = np.random.default_rng(0).standard_normal((3, 400))


def test_matplotlib_is_needed_only_to_draw(monkeypatch):
    code = "import sys, ranvier.plot; assert 'matplotlib' not in sys.modules"
    subprocess.run([sys.executable, "-c", code], check=True)
    monkeypatch.setitem(sys.modules, "matplotlib.pyplot", None)
    with pytest.raises(ModuleNotFoundError, match=r"ranvier\[plot\]"):
        rv.plot.signals(X, 100)


def test_signals_are_stacked_from_the_top_with_positive_up(pyplot, literal):
    given = pyplot.subplots()[1]
    recording = rv.Recording(X + 800, 100, ODD, units="µV")
    ax = rv.plot.signals(recording, start=1, stop=3, spacing=5, ax=given)
    assert ax is given
    assert ax.yaxis_inverted()
    for index, (line, row) in enumerate(zip(ax.lines, X[:, 100:300], strict=True)):
        assert_allclose(line.get_xdata(), np.arange(100, 300) / 100)
        assert_allclose(line.get_ydata(), index - (row - np.median(row)) / 5, atol=1e-12)
    assert literal(ax.get_yticklabels()) == ODD
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("Time (s)", "Channel (rows 5 µV apart)")


def test_each_unit_has_a_scale_that_spikes_gaps_and_dead_channels_leave_alone():
    x = np.tile([-1.0, 1.0], (4, 500)) * [[10], [0], [np.nan], [0.1]]
    x[0, 1] = 1e6
    ax = rv.plot.signals(rv.Recording(x, 100, units=["µV", "µV", "µV", "g"]))
    assert ax.get_ylabel() == "Channel (rows 20 µV or 0.2 g apart)"
    assert np.isnan(ax.lines[2].get_ydata()).all()


def test_events_and_activity(literal):
    events = [rv.Event(1, "_go", duration=0.5), rv.Event(2, "_go"), rv.Event(9, "late")]
    ax = rv.plot.signals(X, 100, events=events, activity=[[1, 2], [np.nan] * 2, [0.5, 3]])
    onsets, durations = ax.collections
    assert [segment[0, 0] for segment in onsets.get_segments()] == [1, 2]
    assert durations.get_paths()[0].get_extents().intervalx.tolist() == [1, 1.5]
    bars = [(bar.get_x(), bar.get_width(), bar.get_center()[1]) for bar in ax.patches]
    assert_allclose(bars, [(1, 1, 0), (0.5, 2.5, 2)], atol=1e-12)
    assert literal(ax.get_legend().get_texts()) == ["_go", "activity"]
    assert ax.get_xlim() == (0, 4)


def test_too_many_kinds_of_event_share_one_entry(literal):
    ax = rv.plot.signals(X[0], 100, events=[rv.Event(i / 10, i) for i in range(40)])
    assert literal(ax.get_legend().get_texts()) == ["events"]
    assert len(ax.collections[0].get_segments()) == 40


def test_bad_signals(refused):
    plot = rv.plot.signals
    refused("give fs", plot, X)
    refused("empty", plot, X[:, :0], 100)
    refused(r"\(channels, samples\)", plot, X[None], 100)
    refused("transposed", plot, np.zeros((5000, 2)), 100)
    refused(r"infinity at \[1\]", plot, [0, np.inf], 100)
    refused("none of the 4 s", plot, X, 100, start=5)
    refused("2 channel names", plot, X, 100, channel_names=["a", "b"])
    refused(r"must be \(3, 2\)", plot, X, 100, activity=np.zeros((2, 2)))
    refused("NaN for both", plot, X, 100, activity=[1, np.nan])
    refused("onset and then an offset", plot, X, 100, activity=[2, 1])


def test_spectra(literal):
    frequencies, density = rv.spectral.welch(X, 100)
    ax = rv.plot.spectra(frequencies, density, names=ODD, unit="µV")
    assert_array_equal([line.get_ydata() for line in ax.lines], density)
    assert_array_equal(ax.lines[0].get_xdata(), frequencies)
    assert literal(ax.get_legend().get_texts()) == ODD
    assert (ax.get_yscale(), ax.get_ylabel()) == ("log", "Power density (µV²/Hz)")


def test_many_spectra_get_a_median_and_empty_bins_do_not_set_the_scale(literal):
    density = np.arange(1, 22)[:, None] * [0, 1e-40, 1, 2]
    ax = rv.plot.spectra(range(4), density)
    assert_array_equal(ax.lines[-1].get_ydata(), density[10])
    assert literal(ax.get_legend().get_texts()) == ["each of 21", "median"]
    assert ax.get_ylim()[0] > 1e-12


def test_bad_spectra(refused):
    refused("2 frequencies", rv.plot.spectra, [1, 2], [1, 2, 3])
    refused("decibels", rv.plot.spectra, [1, 2], [1, -2])
    refused("0 everywhere", rv.plot.spectra, [1, 2], [0, 0])
    refused("NaN", rv.plot.spectra, [1, 2], [1, np.nan])


@pytest.fixture
def average():
    data = np.random.default_rng(1).standard_normal((7, 3, 20)) * [[1], [1], [50]]
    epochs = rv.Epochs(data, ["_x"] * 6 + ["once"], 100, ODD, units="µV")
    return rv.erp.average(epochs, start=-0.05)


@pytest.mark.parametrize("spread", ["std", "standard_error"])
def test_erp(average, spread, literal):
    figure = rv.plot.erp(average, spread=spread)
    assert literal([ax.title for ax in figure.axes]) == ODD
    assert literal(figure.legends[0].get_texts()) == ["_x (n = 6)", "once (n = 1)"]
    assert figure.axes[0].get_ylabel() == "Amplitude (µV)"
    low, high = figure.axes[0].get_ylim()
    assert low < average.mean.min() < average.mean.max() < high
    for row, ax in enumerate(figure.axes):
        assert ax.get_ylim() == (low, high)
        assert_array_equal(ax.lines[0].get_xdata(), average.times)
        assert_array_equal([line.get_ydata() for line in ax.lines[:2]], average.mean[:, row])
        (band,) = ax.collections
        edges = average.mean[0, row] + [[-1], [1]] * getattr(average, spread)[0, row]
        assert_allclose(np.unique(band.get_paths()[0].vertices[:, 1]), np.unique(edges))


def test_erp_of_one_channel_without_a_band(average):
    (ax,) = rv.plot.erp(average, ODD[2], spread=None).axes
    assert_array_equal(ax.lines[0].get_ydata(), average.mean[0, 2])
    assert not ax.collections


def test_bad_erp(average, refused):
    refused("unknown spread", rv.plot.erp, average, spread="range")
    refused("not among", rv.plot.erp, average, "Cz")
    refused("empty", rv.plot.erp, average, [])
    refused("erp.average", rv.plot.erp, X, error=TypeError)
