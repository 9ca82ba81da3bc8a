from itertools import pairwise

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import ranvier as rv

ODD = ["_a", r"$\nonsense$", "c"]
EPOCHS = np.random.default_rng(0).standard_normal((4, 3, 200)) * [[1], [9], [1]]
EPOCHS[:, 2, 55:155] += 3 * EPOCHS[:, 0, 50:150]


def drawn(colored):
    return colored.get_array().filled(np.nan)


def test_a_signed_matrix_is_centred_on_zero(literal):
    matrix = np.array([[1, 0.2, -0.1], [0.5, 1, np.nan], [0, 0.3, 1]])
    ax = rv.plot.connectivity(matrix, ODD, label="$r$")
    (image,) = ax.images
    assert_array_equal(drawn(image), np.where(np.eye(3), np.nan, matrix))
    assert matrix[0, 0] == 1
    assert (image.get_clim(), image.get_cmap().name) == ((-0.5, 0.5), "RdBu_r")
    assert literal(ax.get_xticklabels()) == literal(ax.get_yticklabels()) == ODD
    assert literal([image.colorbar.ax.yaxis.label]) == ["$r$"]


@pytest.mark.parametrize(
    ("matrix", "options", "limits"),
    [
        ([[9, 1], [2, 9]], {}, (1, 2)),
        ([[9, 1], [2, 9]], {"diagonal": True}, (1, 9)),
        ([[9, 1], [2, 9]], {"signed": True}, (-2, 2)),
        ([[9, 2], [2, 9]], {}, (0, 2)),
        ([[0, 0], [0, 0]], {}, (0, 1)),
    ],
)
def test_color_limits(matrix, options, limits):
    assert rv.plot.connectivity(matrix, **options).images[0].get_clim() == limits


@pytest.mark.parametrize("plot", ["signals", "connectivity", "timing", "small"])
def test_the_names_of_64_channels_do_not_overlap(plot, pyplot):
    square = np.random.default_rng(0).random((64, 64))
    ax = {
        "signals": lambda: rv.plot.signals(square, 100),
        "connectivity": lambda: rv.plot.connectivity(square),
        "timing": lambda: rv.plot.timing(rv.connectivity.Timing(*[square] * 4, 100)).axes[0],
        "small": lambda: rv.plot.connectivity(square, ax=pyplot.subplots(figsize=(4, 4))[1]),
    }[plot]()
    ax.figure.draw_without_rendering()
    for axis in [ax.yaxis] if plot == "signals" else [ax.xaxis, ax.yaxis]:
        texts = axis.get_ticklabels()
        assert len(texts) == 64 or plot == "small"
        assert [t.get_text() for t in texts] == [f"ch{at + 1}" for at in axis.get_ticklocs()]
        assert texts[0].get_fontsize() >= 5
        assert not any(a.overlaps(b) for a, b in pairwise(t.get_window_extent() for t in texts))


def test_timing():
    found = rv.connectivity.search_timing(EPOCHS, "cosine", fs=100, pairs=[(0, 2), (1, 0)])
    images = [ax.images[0] for ax in rv.plot.timing(found, ODD).axes]
    assert_array_equal(list(map(drawn, images)), [found.onset, found.lag, found.width, found.value])
    labels = [image.colorbar.ax.get_ylabel() for image in images]
    assert labels == ["Onset (s)", "Lag (s)", "Width (s)", "Mean cosine"]


@pytest.mark.parametrize("measure", rv.connectivity.MEASURES)
def test_the_timing_map_peaks_where_the_search_does(measure):
    grid = {"fs": 100, "onsets": [0, 0.5], "lags": [-0.05, 0, 0.05]}
    found = rv.connectivity.search_timing(EPOCHS, measure, widths=1, pairs=[(0, 2)], **grid)
    ax = rv.plot.timing_map(EPOCHS, measure, (0, 2), width=1, **grid)
    assert_allclose(np.nanmax(drawn(ax.collections[0])), found.value[0, 2], rtol=1e-9)
    assert_allclose(ax.lines[0].get_xydata(), [[found.onset[0, 2], found.lag[0, 2]]])
    ax.figure.clear()  # rendering one for each measure would only take time


def test_the_cells_of_a_timing_map(literal):
    epochs = rv.Epochs(EPOCHS, [0] * 4, 100, ODD)
    ax = rv.plot.timing_map(epochs, "pearson", ("_a", "c"), width=1)
    (mesh,) = ax.collections
    corners = mesh.get_coordinates()
    onsets, lags = (
        np.rint(50 * (corners[1:, 1:] + corners[:-1, :-1])).astype(int).transpose(2, 0, 1)
    )
    assert (onsets.min(), onsets.max(), lags.min(), lags.max()) == (0, 100, -12, 12)
    assert_array_equal(np.isnan(drawn(mesh)), (onsets + lags < 0) | (onsets + lags > 100))
    expected = np.mean([np.corrcoef(x[0, 50:150], x[2, 55:155])[0, 1] for x in EPOCHS])
    assert_allclose(drawn(mesh)[(onsets == 50) & (lags == 5)], [expected])
    assert literal([ax.title, ax.yaxis.label]) == ["_a and c, over 1 s", "Lag of c (s)"]


def test_bad_connectivity(refused):
    refused("average over trials", rv.plot.connectivity, np.ones((4, 3, 3)))
    refused("square", rv.plot.connectivity, np.ones((2, 3)))
    refused("no values", rv.plot.connectivity, np.full((2, 2), np.nan))
    refused("3 channel names for 2", rv.plot.connectivity, np.eye(2), ODD)
    refused("search_timing", rv.plot.timing, np.eye(2), error=TypeError)
    refused("as fs", rv.plot.timing_map, EPOCHS, "cosine", (0, 1))
    refused("pair must be", rv.plot.timing_map, EPOCHS, "cosine", (0,), fs=100)
    refused("none of the onsets", rv.plot.timing_map, EPOCHS, "cosine", (0, 1), fs=100, width=3)
    refused("lags is empty", rv.plot.timing_map, EPOCHS, "cosine", (0, 1), fs=100, lags=[])
