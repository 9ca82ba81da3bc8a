"""Arguments that mean the same in every subject, and those that are refused, not ignored."""

import numpy as np
import pytest
from support import assert_close, noise

import ranvier as rv
from ranvier import decoders, realtime

EPOCHS = rv.simulate.eye_movements(4)


@pytest.mark.parametrize("kind", ["Gesture", "EyeMovement", "Erp", "MotorImagery"])
def test_epochs_bring_their_labels(kind):
    make = getattr(decoders, f"{kind}Decoder")
    told = make(128).fit(EPOCHS, EPOCHS.labels).predict(EPOCHS)
    np.testing.assert_array_equal(make(128).fit(EPOCHS).predict(EPOCHS), told)
    with pytest.raises(ValueError, match="only Epochs carry their own"):
        make(128).fit(EPOCHS.data)


def test_splits_go_by_their_command_line_names():
    evaluation, decoder = rv.evaluation, decoders.EyeMovementDecoder(128)
    for name, n_trials in {"odd_even": 12, "chronological": 8}.items():
        assert evaluation.evaluate(decoder, EPOCHS, split=name).n_trials == n_trials


def test_the_default_bands_fit_a_low_rate():
    x, bands = noise(2, 500), [(0, 4), (4, 8), (8, 12), (12, 16), (16, 25)]
    assert_close(rv.spectral.band_power(x, 50), rv.spectral.band_power(x, 50, bands))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: realtime.protocol("eyes", matrix=["AB", "CD"]), "takes no matrix"),
        (lambda: realtime.protocol("hands", codes="rows_first"), "takes no codes"),
        (lambda: rv.erp.ErpFeatures(128, bands=[(1, 4)]).fit(EPOCHS), "bands are for 'band_power'"),
        (
            lambda: rv.spatial.FilterBankCSP(128, [(8, None)]).fit(EPOCHS, EPOCHS.labels),
            "both edges",
        ),
        (lambda: realtime.JsonLines("out.jsonl"), "must be an open text file"),
        (
            lambda: realtime.LiveLoop("simulate", decoders.ErpDecoder(9), on_bad="raise"),
            "no on_bad",
        ),
    ],
)
def test_what_cannot_be_heeded_is_refused(call, message):
    with pytest.raises((TypeError, ValueError), match=message):
        call()


def test_the_rate_of_another_kind_of_array_is_checked():
    class Timed(np.ndarray):
        fs = 100.0

    with pytest.raises(ValueError, match="sampled at 100 Hz, but 250 Hz"):
        rv.spectral.welch(np.ones(300).view(Timed), 250)
