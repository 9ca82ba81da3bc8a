import numpy as np
import pytest

from ranvier._data.state_events import code_events, read_triggers

FS = 100
NOISE = np.random.default_rng(0).standard_normal(4000)


def line(idle, *codes):
    """A code for 0.1 s at each of 5 s, 10 s and so on."""
    values = np.full(4000, float(idle))
    for number, code in enumerate(codes, 1):
        values[500 * number : 500 * number + 10] = code
    return values


def marks(events):
    return [(event.onset, event.label) for event in events]


@pytest.mark.parametrize(
    ("values", "labels"),
    [
        (line(0xFF00, 0xFFCA, 0xFF05), ["202", "5"]),
        (line(0x0300, 0x0301, 0x0302), ["1", "2"]),
        (line(-256, -54, -251), ["202", "5"]),
        (line(0xFF80, 0xFF81, 0xFF85), ["1", "5"]),
        (line(0xFF00, 0xFF07, 0xFE00), ["7", "256"]),
        (line(0xFF00, 7, 9), ["7", "9"]),
        (line(255, 5, 7), ["5", "7"]),
        (line(0, 0xFF05, -1), ["65285", "-1"]),
    ],
)
def test_a_port_gives_its_codes_without_idle_bits(values, labels):
    assert marks(code_events(values, FS, from_start=False)) == [(5, labels[0]), (10, labels[1])]


def test_held_codes_lose_only_floating_bits():
    held = np.repeat([1, 3, 1, 2], 100)
    for offset, shown in ((0, 0), (768, 768), (0xFF00, 0)):
        events = code_events(held + offset, FS, from_start=False)
        assert marks(events) == [(1, f"{shown + 3}"), (2, f"{shown + 1}"), (3, f"{shown + 2}")]


def test_a_column_that_may_be_no_port_needs_the_plainest_sign():
    assert marks(code_events(line(0x10FF00, 0x10FF05), FS)) == [(5, "5")]
    assert [e.label for e in code_events(line(768, 769), FS)] == ["768", "769", "768"]
    assert marks(code_events(line(0, 1.5), FS)) == [(5, "1.5")]


@pytest.mark.parametrize(
    "held", [np.arange(1, 41), np.tile([1, 2], 20), np.random.default_rng(0).permutation(40) + 1]
)
def test_trial_numbers_and_classes_are_not_taken_for_drift(held):
    events = code_events(np.repeat(held, 100), FS)
    assert [event.label for event in events] == [str(code) for code in held]


@pytest.mark.parametrize(
    "values",
    [
        NOISE,
        np.round(np.linspace(925, 935, 4000) + 0.1 * NOISE),
        np.round(100 + 8 * np.sin(np.arange(4000) / 200)),
        np.arange(4000),
    ],
    ids=["noise", "flicker", "drift", "counter"],
)
def test_an_analogue_line_without_pulses_gives_no_events(values):
    with pytest.warns(UserWarning, match="'Trigger' changes too often"):
        assert code_events(values, FS, name="Trigger") == []


@pytest.mark.parametrize("values", [line(0, 3000, 3000), line(900, -2000, -2000)])
def test_pulses_on_an_analogue_line(values):
    with pytest.warns(UserWarning, match="is analogue"):
        assert marks(code_events(values + 20 * NOISE, FS)) == [(5, "1"), (10, "1")]


def test_a_pulse_with_sloping_edges_is_one_event():
    pulses = np.repeat(np.arange(40) % 10 == 5, 100) * 1000.0
    smoothed = np.convolve(pulses, np.ones(19) / 19, "same")
    for values in (np.round(smoothed), smoothed + 30 * NOISE):
        with pytest.warns(UserWarning, match="is analogue"):
            onsets = [event.onset for event in code_events(values, FS)]
        assert onsets == pytest.approx([5, 15, 25, 35], abs=0.1)


def test_slight_noise_on_codes_is_rounded_away():
    assert marks(code_events(line(0, 2, 7) + 0.05 * NOISE, FS)) == [(5, "2"), (10, "7")]


@pytest.mark.parametrize("values", [line(0xFF00, 0xFF01, 0xFF02), line(0, 90, 90) + NOISE])
def test_blocks_do_not_matter(values):
    whole = read_triggers(lambda: [values], FS)
    assert len(whole.events) == 2
    assert read_triggers(lambda: np.split(values, [1, 500, 500, 505, 1010]), FS) == whole
