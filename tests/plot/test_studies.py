import numpy as np
import pytest
from numpy.testing import assert_allclose
from support import noise

import ranvier as rv

NAMES = ["Fz", "C3", "Cz", "C4", "Pz", "Oz"]


def test_a_timeline_marks_each_decision_on_its_row(literal):
    true, decoded = np.array(["up", "up", "$a$", "$a$"]), ["up", None, "$a$", "up"]
    ax = rv.plot.timeline(true, decoded, [0.5, 1, 1.5, 2])
    assert literal(ax.get_yticklabels()) == ["(none)", "$a$", "up"]
    line, right, wrong = (drawn.get_xydata().tolist() for drawn in ax.lines)
    assert line == [[0.5, 2], [1, 2], [1.5, 1], [2, 1]]
    assert (right, wrong) == ([[0.5, 2], [1.5, 1]], [[1, 0], [2, 2]])
    assert (ax.get_title(), ax.get_xlabel()) == ("2 of 4 right", "Time (s)")


def test_a_timeline_without_times_counts_and_uses_the_given_axes(pyplot):
    ax = pyplot.figure().add_subplot()
    assert rv.plot.timeline(np.array([10.0, 2.0]), np.array([10, 2]), ax=ax) is ax
    assert ax.lines[1].get_xydata().tolist() == [[1, 1], [2, 0]]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (([1, 2], [1]), "1 predictions for 2 labels"),
        (([], []), "one label or more"),
        (([[1, 2]], [[1, 2]]), r"shape \(1, 2\)"),
        (([1, 2], ["1", "2"]), "mix text with numbers"),
        (([1, np.nan], [1, 2]), "text, numbers or None, got nan"),
        (([1, 2], [1, 2], [0]), "1 times for 2 labels"),
        (([1, 2], [1, 2], [1, 0]), "in order"),
    ],
)
def test_a_bad_timeline_is_named(refused, arguments, cause):
    refused(cause, rv.plot.timeline, *arguments)


def test_groups_lie_at_their_electrodes(literal):
    groups = [["c3", "Cz."], ["Fz", "A1"]]
    figure = rv.plot.channel_groups(groups, [*NAMES, "A1"], positions={"A1": (-1.05, -0.1)})
    expected = [[[-0.4, 0], [0, 0]], [[0, 0.4], [-1.05, -0.1]]]
    for ax, places in zip(figure.axes, expected, strict=True):
        assert_allclose(ax.collections[-1].get_offsets(), places, atol=1e-12)
    assert [literal(ax.texts) for ax in figure.axes] == [["C3", "Cz"], ["Fz", "A1"]]


@pytest.mark.filterwarnings("ignore:nothing passed")
def test_a_decoders_groups_are_titled_by_class():
    epochs = rv.Epochs(noise(12, 6, 100), ["left", "right"] * 6, 160, NAMES)
    decoder = rv.decoders.ConnectivityDecoder(160, timing="lag_only", recognizer="groups")
    groups = decoder.fit(epochs).groups_
    figure = rv.plot.channel_groups(groups, decoder.channel_names_)
    for ax, group in zip(figure.axes, groups, strict=True):
        assert ax.get_title().endswith(group.label)
        assert [text.get_text() for text in ax.texts] == group.channels


def test_bad_groups_are_named(refused):
    draw = rv.plot.channel_groups
    refused("no groups", draw, [], NAMES)
    refused(r"\['C5'\] are not among", draw, [["C5"]], NAMES)
    refused("no place in the 10-10 system", draw, [["ch1"]], ["ch1"])
    refused("only named channels", draw, [["Cz"]], None)
    refused("list of channel names", draw, ["C3", "C4"], NAMES, error=TypeError)
    refused("such as groups_", draw, rv.decoders.ConnectivityDecoder(160), NAMES, error=TypeError)
