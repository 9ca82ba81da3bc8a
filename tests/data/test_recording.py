import numpy as np
import pytest

import ranvier as rv
from ranvier import Epochs, Event, Recording

DATA = np.arange(3000.0).reshape(3, 1000)
EVENTS = [Event(5.004, "b"), Event(1.0, "a", duration=2), Event(7.006, "a"), Event(9.8, "end")]


@pytest.fixture
def recording():
    return Recording(DATA, 100, ["C3..", "Cz", "C4"], events=EVENTS, units="µV")


def test_epochs_are_cut_to_the_nearest_sample(recording):
    epochs = recording.epochs({"a": "left", "b": "right"}, start=-0.2, stop=0.5)
    np.testing.assert_array_equal(epochs, [DATA[:, at : at + 70] for at in (80, 480, 681)])
    assert epochs.labels.tolist() == ["left", "right", "left"]
    assert (epochs.fs, epochs.channel_names, epochs.units) == (
        100,
        ["C3..", "Cz", "C4"],
        ["µV"] * 3,
    )
    assert recording.epochs("end", start=0, stop=0.2).data[0, 0, -1] == 999
    assert len(Recording(DATA, 100, events=[Event(1, 7)]).epochs(7, start=0, stop=1)) == 1
    assert len(recording.epochs(start=0, stop=0.1)) == 4


def test_epochs_that_cannot_be_cut_are_reported(recording):
    with pytest.warns(UserWarning, match="left out 2 of 4"):
        assert recording.epochs(start=-2, stop=1).labels.tolist() == ["b", "a"]
    with pytest.warns(UserWarning, match=r"no event is labelled \['B'\]"):
        recording.epochs(["a", "B"], start=0, stop=1)
    for labels, start, stop, message in [
        (["T1"], 0, 1, r"there are \['a', 'b', 'end'\]"),
        (None, 500, 3500, "run off the 10 s recording"),
        (None, 1, 1, "after start"),
    ]:
        with pytest.raises(ValueError, match=message):
            recording.epochs(labels, start=start, stop=stop)


def test_pick_matches_names(recording):
    picked = recording.pick(["c4", "C3"])
    np.testing.assert_array_equal(picked, DATA[[2, 0]])
    assert (picked.channel_names, picked.events) == (["C4", "C3.."], recording.events)
    with pytest.raises(ValueError, match=r"\['Oz'\] are not among"):
        recording.pick("Oz")
    with pytest.raises(ValueError, match="not among"):
        Recording(DATA, 100, ["Fp", "FP", "x"]).pick("fp")


def test_indexing_and_joining(recording):
    epochs = recording.epochs(["a", "b"], start=0, stop=1)
    np.testing.assert_array_equal(epochs[epochs.labels == "a"], epochs.data[[0, 2]])
    np.testing.assert_array_equal(list(epochs), epochs.data)
    assert epochs[-1].channel_names == epochs.channel_names
    joined = Epochs.concatenate([epochs, epochs[1:].pick(["C4", "Cz", "C3"])])
    np.testing.assert_array_equal(joined, epochs.data[[0, 1, 2, 1, 2]])
    assert joined.labels.tolist() == ["a", "b", "a", "b", "a"]
    names = epochs.channel_names
    for other, message in [
        (Epochs(epochs, epochs.labels, 128, names, units="µV"), "100 Hz and at 128 Hz"),
        (recording.epochs("a", start=0, stop=2), "100 and of 200 samples"),
    ]:
        with pytest.raises(ValueError, match=message):
            Epochs.concatenate([epochs, other])


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Recording(DATA.T, 100, ["a", "b", "c"]), "looks transposed"),
        (lambda: Recording(DATA[0], 100), r"\(channels, samples\)"),
        (lambda: Recording(DATA, 0), "fs must be positive"),
        (lambda: Recording(DATA, 100, ["a", "b", "a"]), r"\['a'\] are repeated"),
        (lambda: Recording(DATA, 100, events=[Event(np.nan, "a")]), "onset must be finite"),
        (lambda: Epochs(DATA[None], [1, 2], 100), "expected 1 labels"),
    ],
)
def test_bad_input_names_the_cause(make, message):
    with pytest.raises(ValueError, match=message):
        make()


def test_epochs_keep_the_time_at_which_they_start(recording):
    epochs = recording.epochs("a", start=-0.204, stop=0.5)
    joined = Epochs.concatenate([epochs[:1], epochs.pick([0, 1, -1])])
    assert joined.start == -0.2
    erp = rv.erp.average(joined, baseline=(None, 0))
    assert erp.times[20] == pytest.approx(0)
    np.testing.assert_allclose(erp.mean[0, 0], np.arange(70) - 9.5)
    with pytest.raises(ValueError, match=r"start at -0\.2 s and at 0 s"):
        Epochs.concatenate([epochs, recording.epochs("a", start=0, stop=0.7)])
    pytest.importorskip("mne")
    assert Epochs.from_mne(epochs.to_mne()).start == pytest.approx(-0.2)


def test_joining_converts_voltages():
    parts = [Epochs(np.ones((1, 1, 2), "f4"), [0], 10, units=unit) for unit in ("µV", "mV", "g")]
    joined = Epochs.concatenate(parts[:2]).data
    assert (joined[:, 0, 0].tolist(), joined.dtype) == ([1, 1000], np.float32)
    with pytest.raises(ValueError, match="in 'g', where 'µV' is expected"):
        Epochs.concatenate(parts)


def test_channels_are_picked_by_index_but_not_by_mask(recording):
    assert recording.pick([-1, "Cz", np.int64(0)]).channel_names == ["C4", "Cz", "C3.."]
    assert recording.pick(1).channel_names == ["Cz"]
    with pytest.raises(ValueError, match="index must be at most 2"):
        recording.pick(3)
    with pytest.raises(TypeError, match="not as a mask"):
        recording.pick([True, False, True])


def test_array_functions_heed_a_recordings_rate_and_gaps(recording):
    emg = rv.features.emg
    np.testing.assert_array_equal(emg(recording, "mnf"), emg(DATA, "mnf", fs=100))
    with pytest.raises(ValueError, match="sampled at 100 Hz"):
        emg(recording, "mnf", fs=200)
    with pytest.warns(UserWarning, match="has gaps"):
        rv.spectral.welch(Recording(DATA, 100, gaps=[rv.Gap(500, 1.0)]), 100)
