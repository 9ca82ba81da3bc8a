"""MNE's objects and data frames, passed as they are."""

import mne
import numpy as np
import pandas as pd
import pytest
from sklearn.compose import make_column_transformer
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder, StandardScaler
from support import assert_close, eeg

import ranvier as rv
from ranvier.classifiers import Classifier
from ranvier.decoders import Flashes, GestureDecoder, MotorImageryDecoder

NAMES = ["C3", "Cz", "C4", "Pz"]
X, Y = eeg.simulated(n_channels=4)
EPOCHS = rv.Epochs(X, np.array(["left", "right"])[Y], 160, NAMES, units="µV")
RECORDING = rv.Recording(np.hstack(X), 160, NAMES, units="µV")


def with_stimuli(raw):
    info = mne.create_info(["STI"], raw.info["sfreq"], "stim")
    stimuli = mne.io.RawArray(np.zeros((1, raw.n_times)), info, verbose="error")
    return raw.add_channels([stimuli], force_update_info=True)


def test_writing_takes_a_raw(tmp_path):
    rv.write(RECORDING.to_mne(), tmp_path / "a.bdf")
    assert_close(rv.read(tmp_path / "a.bdf").data, RECORDING.data, 1e-5)


@pytest.mark.parametrize("kind", [MotorImageryDecoder, GestureDecoder])
def test_a_decoder_takes_mnes_units_names_rate_and_labels(kind):
    expected, decoder = (kind(160).fit(epochs) for epochs in (EPOCHS, EPOCHS.to_mne()))
    assert (decoder.channel_names_, decoder.classes_.tolist()) == (NAMES, ["left", "right"])
    reordered = EPOCHS.to_mne().reorder_channels(NAMES[::-1])
    assert_close(decoder.predict_proba(reordered), expected.predict_proba(EPOCHS), 1e-6)
    assert_close(
        decoder.recalibrate(reordered).predict_proba(X),
        expected.recalibrate(EPOCHS).predict_proba(X),
        1e-4,
    )
    raw = with_stimuli(RECORDING.to_mne())
    labels = expected.predict_windows(RECORDING).tolist()
    assert decoder.predict_windows(raw).tolist() == labels
    assert [decision.label for decision in decoder.stream().push(raw)] == labels
    assert kind(160).fit([trial.to_mne() for trial in EPOCHS[:6]], Y[:6]).channel_names_ == NAMES
    with pytest.raises(ValueError, match=r"160 Hz.*128 Hz"):
        kind(128).fit(reordered)
    with pytest.raises(ValueError, match=r"pass \[trial\]"):
        decoder.predict(raw)


@pytest.mark.parametrize(
    "function",
    [
        lambda x: rv.filters.sosfiltfilt(rv.filters.butter(2, 0.2), x),
        lambda x: rv.spectral.welch(x, nperseg=64)[0],
        lambda x: rv.spectral.band_power(x, 160),
        lambda x: rv.features.emg(x, "rms"),
        lambda x: rv.spatial.covariances(x),
        lambda x: rv.connectivity.pairwise(x, "plv", band=(8, 14), pairs=[("C3", "Pz")]),
    ],
)
def test_a_function_takes_them_as_from_mne(function):
    assert_close(function(with_stimuli(RECORDING.to_mne())), function(RECORDING), 1e-9)
    assert_close(function(EPOCHS.to_mne()), function(EPOCHS), 1e-9)


def test_evaluations_averages_and_flashes_take_them():
    epochs = EPOCHS.to_mne()
    assert rv.evaluation.evaluate(MotorImageryDecoder(160), epochs, split=2).accuracy > 0.9
    assert_close(rv.erp.average(epochs).mean, rv.erp.average(EPOCHS).mean, 1e-9)
    assert_close(
        rv.spatial.CSP().fit_transform(epochs, Y), rv.spatial.CSP().fit_transform(X, Y), 1e-9
    )
    assert len(rv.Epochs.concatenate([epochs, EPOCHS])) == 80
    spelling = rv.simulate.spelling("A", repetitions=1)
    assert_close(Flashes(spelling.to_mne()).epochs.data, Flashes(spelling).epochs.data, 1e-9)


def test_the_drop_in_for_scipy_leaves_them_in_volts():
    from scipy import signal

    epochs = EPOCHS.to_mne()
    assert_close(rv.signal.lfilter([1, 2], 1, epochs), signal.lfilter([1, 2], 1, epochs), 1e-9)


@pytest.fixture
def table():
    table = pd.DataFrame({"power": X[:, 0].var(axis=1), "noise": X[:, 3, 0], "fs": 1.0})
    return table.assign(hand=["l", "l", "r", "r"] * 10).set_index(np.arange(40)[::-1])


def test_a_model_may_pick_columns_by_name(table):
    columns = make_column_transformer((StandardScaler(), ["power"]), (OneHotEncoder(), ["hand"]))
    model = make_pipeline(columns, LogisticRegression())
    for classifier in (
        Classifier(model).fit(table, Y),
        Classifier.from_fitted(model.fit(table, Y)),
    ):
        assert_close(classifier.predict_proba(table), model.fit(table, Y).predict_proba(table))
        assert classifier.confidence(table).min() >= 0.5
    assert (
        Classifier(model, class_weight="balanced").fit(table, Y, np.ones(40)).score(table, Y) > 0.9
    )
    assert rv.evaluation.evaluate(model, table, Y).accuracy > 0.9


def test_a_column_called_fs_is_no_rate(table):
    numbers = table.drop(columns="hand")
    found = rv.spectral.welch(numbers, 200, nperseg=8, axis=0)
    assert_close(found[1], rv.spectral.welch(numbers.to_numpy(), 200, nperseg=8, axis=0)[1])
    assert rv.evaluation.evaluate(Classifier(), numbers, Y).accuracy > 0.9


@pytest.mark.parametrize(
    "labels",
    [
        ["a", "b", "a", np.nan] * 10,
        pd.Series(["a", "b", "a", None] * 10),
        pd.Series(["a", "b", "a", pd.NA] * 10, dtype="string"),
        np.array(["a", "b", "a", None] * 10, object),
        [0, 1, 0, np.nan] * 10,
    ],
)
def test_a_missing_label_is_named(labels):
    for fit in (MotorImageryDecoder(160).fit, GestureDecoder(160).fit, rv.spatial.CSP().fit):
        with pytest.raises(ValueError, match="trial 3 has no label"):
            fit(X, labels)
    with pytest.raises(ValueError, match="trial 3 has no label"):
        MotorImageryDecoder(160).fit(rv.Epochs(X, labels, 160))
    with pytest.raises(ValueError, match="trial 3 has no label"):
        Classifier().fit(X[:, 0], labels)
