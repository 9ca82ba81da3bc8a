import mne
import numpy as np
import pytest
from support import assert_close

import ranvier as rv
from ranvier._data.events import Gap

DATA = np.random.default_rng(0).normal(0, 20, (3, 1000))


@pytest.fixture
def recording():
    events = [rv.Event(1, "left", duration=2), rv.Event(3.75, 7), rv.Event(9, "end", duration=5)]
    return rv.Recording(
        DATA,
        100,
        ["C3", "EMG", "gyro_x"],
        events=events,
        units=["µV", "mV", "deg/s"],
        gaps=[Gap(400, 1.25), Gap(700, np.nan)],
        info={"speller": {"matrix": ["AB", "CD"], "codes": {1: "AB", 2: "CD"}}},
    )


def test_a_recording_survives_a_round_trip(recording):
    raw = recording.to_mne()
    assert raw.get_channel_types() == ["eeg", "emg", "misc"]
    np.testing.assert_allclose(raw.get_data(), DATA * [[1e-6], [1e-3], [1]])
    back = rv.Recording.from_mne(raw)
    np.testing.assert_allclose(back.data, DATA * [[1], [1e3], [1]])
    assert (back.fs, back.units) == (100, ["µV", "µV", "deg/s"])
    assert (back.events, back.info) == (recording.events, recording.info)
    np.testing.assert_equal(
        [(g.sample, g.duration) for g in back.gaps], [(400, 1.25), (700, np.nan)]
    )


def test_mne_cuts_no_epoch_across_a_gap_and_may_crop_and_save(recording, tmp_path):
    with mne.use_log_level("error"):
        raw, events = recording.to_mne(), [[100, 0, 1], [375, 0, 1]]
        assert len(mne.Epochs(raw, events, tmin=0, tmax=1, baseline=None, preload=True)) == 1
        raw.crop(3.5, 6).save(tmp_path / "a_raw.fif")
        back = rv.Recording.from_mne(mne.io.read_raw(tmp_path / "a_raw.fif"))
    assert (back.events, back.gaps) == ([rv.Event(0.25, 7)], [Gap(50, 1.25)])


def test_stimulus_channels_and_skips():
    codes = 5.0 * (np.arange(1000) // 10 == 50)
    info = mne.create_info(["Cz", "STI"], 100, ["eeg", "stim"])
    raw = mne.io.RawArray([DATA[0] / 1e6, codes], info, verbose="error")
    raw.set_annotations(mne.Annotations(1, 2, "BAD_ACQ_SKIP"))
    recording = rv.Recording.from_mne(raw)
    assert_close(recording.data, np.delete(DATA[:1], range(100, 300), axis=1))
    assert (recording.events, recording.gaps) == ([rv.Event(3, "5", duration=0.1)], [Gap(100, 2)])


@pytest.mark.parametrize("labels", [["b", "a", "b"], [10, 0, 2], [True, False, True], [0.5, 1, 1]])
def test_epochs_survive_a_round_trip(labels):
    epochs = rv.Epochs(DATA.reshape(3, 2, 500), labels, 250, units=["µV", "counts"])
    theirs = epochs.to_mne()
    assert_close(theirs[str(labels[0])].get_data()[0, 0], DATA[0, :500] / 1e6)
    back = rv.Epochs.from_mne(theirs)
    assert_close(back.data, epochs.data)
    assert (back.labels.tolist(), back.units, back.fs) == (labels, epochs.units, 250)


def test_the_wrong_object_is_named(recording):
    with pytest.raises(TypeError, match="expected MNE Epochs, got RawArray"):
        rv.Epochs.from_mne(recording.to_mne())
    with pytest.raises(TypeError, match="expected an MNE Raw"):
        rv.Recording.from_mne(recording)
