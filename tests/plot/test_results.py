"""Confusion matrices, curves and latencies."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import ranvier as rv
from ranvier.evaluation import Table

EPOCHS = np.random.default_rng(0).standard_normal((24, 4, 160))
EPOCHS[::2, 1] *= 1.2
LABELS = ["left", "right"] * 12


def test_confusion(literal):
    ax = rv.plot.confusion(rv.evaluation.score(["$a$"] * 4 + ["_b"], ["$a$"] * 3 + ["_b", "c"]))
    (image,) = ax.images
    assert_array_equal(image.get_array().filled(-1), [[75, 25, 0], [0, 0, 100], [-1] * 3])
    assert image.get_clim() == (0, 100)
    written = {text.get_position(): text.get_text() for text in ax.texts if text.get_text() != "0"}
    assert written == {(0, 0): "3", (1, 0): "1", (2, 1): "1"}
    assert literal(ax.get_xticklabels()) == ["$a$", "_b", "c"]
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("Predicted class", "True class")
    assert ax.get_title() == "Accuracy 60.0 %, chance 80.0 %"


def check_curve(ax, table, flattering):
    rows = sorted(table, key=lambda row: row["size"])
    held_out, chance, limit, other = ax.lines
    for line, name in ((held_out, "accuracy"), (other, flattering)):
        assert_allclose(line.get_xydata(), [(row["size"], 100 * row[name]) for row in rows])
    intervals = [[(row["size"], 100 * row[end]) for end in ("low", "high")] for row in rows]
    assert_allclose(ax.collections[0].get_segments(), intervals)
    assert (chance.get_ydata()[0], limit.get_ydata()[0]) == (50, 100 * rows[0]["chance_limit"])
    assert ax.get_ylabel() == "Accuracy (%)"


def test_learning_curve():
    decoder = rv.decoders.MotorImageryDecoder(160)
    table = rv.evaluation.learning_curve(decoder, EPOCHS, LABELS, shares=[1, 0.5], split=2)
    check_curve(rv.plot.learning_curve(table), table, "training")


def test_selection_curve_and_path():
    search = rv.selection.SubsetSearch(rv.decoders.MotorImageryDecoder(160), sizes=(2, 3), split=2)
    table = rv.evaluation.selection_curve(search, EPOCHS, LABELS, split=2)
    check_curve(rv.plot.selection_curve(table), table, "validation")

    losses = Table(table.columns, [(row | {"validation": -0.7}).values() for row in table])
    assert len(rv.plot.selection_curve(losses).lines) == 3

    path = search.fit(EPOCHS, LABELS).path_
    ax = rv.plot.selection_curve(path)
    (line,) = ax.lines
    assert_array_equal(line.get_data(), [path["size"], path["validation"]])
    assert ax.get_ylabel() == "Validation score"


def test_bad_results(refused):
    columns = ["size", "validation"]
    refused("lacks the columns.*training", rv.plot.learning_curve, Table(columns, [(1, 1)]))
    refused("empty", rv.plot.selection_curve, Table(columns, []))
    refused("validation holds NaN", rv.plot.selection_curve, Table(columns, [(1, np.nan)]))
    refused("Table", rv.plot.selection_curve, [1], error=TypeError)
    refused("Evaluation", rv.plot.confusion, np.eye(2), error=TypeError)


def test_latency(literal):
    ax = rv.plot.latency([20e-6] * 90 + [400e-6] * 10 + [0.03], budget=0.01)
    counts, edges, _ = ax.patches[0].get_data()
    assert counts[counts > 0].tolist() == [90, 10, 1]
    assert_allclose(edges[[0, -1]], [20, 30000])
    assert_allclose([line.get_xdata()[0] for line in ax.lines], [20, 400, 10000])
    texts = literal(ax.get_legend().get_texts())
    assert texts == ["p50 20 µs", "p99 400 µs", "budget 10 ms\n1 of 101 over"]
    assert (ax.get_xlabel(), ax.get_xscale()) == ("Latency (µs)", "log")


@pytest.mark.parametrize("seconds", [[0], [0.002], [0, 1, 30], [0.002, 0.003]])
def test_zero_and_narrow_latencies_are_all_counted(seconds):
    ax = rv.plot.latency(seconds)
    assert (ax.patches[0].get_data().values.sum(), ax.get_xscale()) == (len(seconds), "linear")


def test_bad_latencies(refused):
    refused("empty", rv.plot.latency, [])
    refused("negative", rv.plot.latency, [1, -1])
    refused("NaN", rv.plot.latency, [np.nan])
    refused("budget must be positive", rv.plot.latency, [1], budget=0)
