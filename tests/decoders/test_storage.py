import json
import os
import pickle
import struct
import zlib
from pathlib import Path

import numpy as np
import pytest
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.linear_model import LogisticRegression
from sklearn.naive_bayes import GaussianNB
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import MinMaxScaler
from sklearn.svm import SVC

import ranvier as rv
from ranvier.classifiers import Classifier
from ranvier.classifiers._presets import PRESETS
from ranvier.decoders import ConnectivityDecoder, GestureDecoder, MotorImageryDecoder


@pytest.fixture
def path(tmp_path):
    return tmp_path / "hand.rvm"


def unpack(path):
    """The JSON and array bytes, read as docs/model-files.md describes."""
    raw = path.read_bytes()
    n_text = struct.unpack_from("<I", raw, 12)[0]
    return json.loads(raw[24 : 24 + n_text]), raw[24 + n_text : -4]


def pack(path, document, data, version=3):
    text = document if isinstance(document, bytes) else json.dumps(document).encode()
    body = b"\x89RVM\r\n\x1a\n" + struct.pack("<IIQ", version, len(text), len(data)) + text + data
    path.write_bytes(body + struct.pack("<I", zlib.crc32(body)))


def assert_twins(loaded, decoder, recording):
    assert repr(loaded) == repr(decoder)
    np.testing.assert_array_equal(loaded.classes_, decoder.classes_, strict=True)
    assert loaded.stream(vote=3).push(recording) == decoder.stream(vote=3).push(recording)
    trials = np.hsplit(recording, 10)
    np.testing.assert_array_equal(loaded.predict(trials), decoder.predict(trials))


@pytest.mark.parametrize(
    "options",
    [
        *({"classifier": name} for name in PRESETS),
        {"classifier": Classifier(LogisticRegression(C=np.inf, max_iter=999)), "features": "rms"},
        {"recipe": "published", "band": (None, None)},
        {"features": ["tdar", "log_rms"], "reducer": "max", "band": (20, 95), "notch": 50},
        {"classifier": make_pipeline(MinMaxScaler((-1, 1)), SVC(C=3, class_weight={"rest": 2}))},
    ],
    ids=lambda options: str(options)[:50],
)
def test_a_loaded_decoder_is_whole(path, training, recording, options):
    decoder = GestureDecoder(200, **options).fit(*training)
    rv.save(decoder, path)
    loaded = rv.load(str(path))
    assert_twins(loaded, decoder, recording)
    assert_twins(pickle.loads(pickle.dumps(loaded)), decoder, recording)
    assert_twins(clone(loaded).fit(*training), decoder, recording)
    written = path.read_bytes()
    rv.save(loaded, path)
    assert path.read_bytes() == written


@pytest.mark.parametrize(
    "names",
    [
        np.array([-3, 7], np.int8),
        np.array([1, 2**64 - 1], np.uint64),
        np.array([False, True]),
        np.array([1.0, 2.0]),
        np.array(["yumruğu", "握る"]),
        np.array(["$array", "b"], dtype=object),
    ],
    ids=lambda names: names.dtype.name,
)
def test_labels_keep_their_values_and_type(path, training, recording, names):
    decoder = GestureDecoder(200).fit(training[0], names[(training[1] == "rest").astype(int)])
    rv.save(decoder, path)
    assert_twins(rv.load(path), decoder, recording)


@pytest.mark.parametrize(
    "name",
    [
        "gesture_default_v1",
        "gesture_published_v1",
        "gesture_neighbors_v1",
        "gesture_network_v1",
        "imagery_default_v1",
        "imagery_published_v1",
        "imagery_filter_bank_v1",
        "imagery_welch_v1",
        "imagery_ar_v1",
        "connectivity_pairs_v1",
        "connectivity_groups_v1",
        "gyro_gesture_v1",
        "eye_default_v1",
        "eye_published_v1",
        "erp_default_v1",
        "erp_ranked_v1",
        "erp_template_v1",
        "connectivity_published_v3",
        "erp_default_v3",
        "eye_default_v3",
        "gesture_baseline_v3",
        "imagery_default_v3",
        "imagery_recalibrated_v3",
        "ssvep_trained_v3",
        "ssvep_untrained_v3",
    ],
)
def test_files_of_earlier_releases_decide_as_they_did(name):
    """Never rewrite these files: a change of format adds new ones beside them."""
    fixture = Path(__file__).parent / "saved" / f"{name}.rvm"
    x = np.load(fixture.with_name("simulated_signal.npy"))
    expected = json.loads(fixture.with_suffix(".json").read_text())
    decoder = rv.load(fixture)
    decisions = decoder.stream().push(x)
    assert decisions
    assert [d.label for d in decisions] == expected["labels"]
    assert [d.confidence for d in decisions] == pytest.approx(expected["confidences"], abs=1e-6)
    effort = decoder.stream(rest=None).push(x) if any(expected["speeds"]) else decisions
    assert [d.speed for d in effort] == pytest.approx(expected["speeds"], abs=1e-6)
    assert decoder.predict(np.hsplit(x, 7)).tolist() == expected["trials"]


@pytest.mark.parametrize("kind", ["default", "recalibrated", "event", "regressor"])
def test_gesture_files_of_version_2_decide_as_they_did(kind):
    fixture = Path(__file__).parent / "saved" / f"gesture_{kind}_v2.rvm"
    x = np.load(fixture.with_name("simulated_signal.npy"))
    rest, fist, spread, _, wave_out, *_ = np.hsplit(x, 7)
    quiet = np.tile(rest, 4)
    decoder = rv.load(fixture)
    decisions = decoder.stream(reject=0).push(
        np.hstack([x, quiet, fist, quiet, wave_out, quiet, 40 * spread])
    )
    assert decisions
    for field, expected in json.loads(fixture.with_suffix(".json").read_text()).items():
        found = np.ravel([getattr(d, field.removesuffix("s")) for d in decisions]).tolist()
        assert found == pytest.approx(np.ravel(expected).tolist(), abs=1e-6)
    if kind in ("default", "recalibrated"):
        trials, labels = rv.simulate.gestures(1, duration=1, n_channels=4, seed=8)
        new = decoder.recalibrate(np.roll(trials, 1, axis=1), labels, ring=True)
        assert new.recalibration_.turn == 1


@pytest.mark.parametrize(
    "name", ["speller_default_v1", "speller_averaged_v1", "speller_recalibrated_v3"]
)
def test_spellers_of_earlier_releases_spell_as_they_did(name):
    fixture = Path(__file__).parent / "saved" / f"{name}.rvm"
    x = np.load(fixture.with_name("simulated_signal.npy"))
    expected = json.loads(fixture.with_suffix(".json").read_text())
    letters = rv.load(fixture).stream(repetitions=(2, 2), pause=0).push(x, expected["flashes"])
    assert [letter.label for letter in letters] == expected["labels"]
    assert [letter.confidence for letter in letters] == pytest.approx(
        expected["confidences"], abs=1e-6
    )


def test_the_parameters_saved_are_those_of_the_fit(path, training):
    decoder = GestureDecoder(np.array(200.0), features={"mav", "wl"}).fit(*training)
    rv.save(decoder.set_params(recipe="misspelt", fs=1000), path)
    loaded = rv.load(path)
    assert (loaded.recipe, loaded.fs, loaded.fs_, loaded.window_size_) == ("default", 200, 200, 30)


def test_a_failed_save_keeps_the_old_file(path, decoder, training, monkeypatch):
    rv.save(decoder, path)
    before = path.read_bytes()
    with pytest.raises(ValueError, match=r"cannot save GaussianNB.*pickle the decoder"):
        rv.save(GestureDecoder(200, classifier=GaussianNB()).fit(*training), path)
    with pytest.raises(NotFittedError):
        rv.save(GestureDecoder(200), path)
    with pytest.raises(TypeError, match=r"save\(decoder, path\)"):
        rv.save(path, decoder)
    with pytest.raises(FileNotFoundError, match=r"absent.hand\.rvm"):
        rv.save(decoder, path.parent / "absent" / path.name)

    def disk_full(descriptor):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "fsync", disk_full)
    with pytest.raises(OSError, match="No space"):
        rv.save(GestureDecoder(200, features="mav").fit(*training), path)
    assert path.read_bytes() == before
    assert list(path.parent.iterdir()) == [path]


def test_damage_anywhere_is_refused(path, decoder):
    rv.save(decoder, path)
    raw = path.read_bytes()
    for at in [*range(30), *range(30, len(raw), 101), len(raw) - 1]:
        for damaged in (
            raw[:at],
            raw[:at] + bytes([raw[at] ^ 0x10]) + raw[at + 1 :],
            raw + raw[at:],
        ):
            path.write_bytes(damaged)
            with pytest.raises(ValueError, match=r"cannot load .*hand\.rvm"):
                rv.load(path)


def test_foreign_and_future_files_are_named(path, decoder):
    path.write_bytes(pickle.dumps(decoder))
    with pytest.raises(ValueError, match="not a Ranvier model file"):
        rv.load(path)
    rv.save(decoder, path)
    document, data = unpack(path)
    pack(path, document, data, version=4)
    with pytest.raises(ValueError, match=r"format version 4.*upgrade"):
        rv.load(path)
    pack(path, b"[" * 200_000, b"")
    with pytest.raises(ValueError, match="cannot load"):
        rv.load(path)
    later = document["content"] | {"ranvier": "9.0", "parameters": {"fs": 200, "added": 1}}
    pack(path, document | {"content": later}, data)
    with pytest.raises(ValueError, match=r"Ranvier 9\.0 wrote it"):
        rv.load(path)
    document["content"]["parameters"]["classifier"] = {"$estimator": "Popen", "parameters": {}}
    pack(path, document, data)
    with pytest.raises(ValueError, match="unknown estimator 'Popen'"):
        rv.load(path)


def test_a_parameter_that_scikit_learn_has_dropped_does_not_stop_a_load(path, training, recording):
    decoder = GestureDecoder(200, classifier=SVC(C=2)).fit(*training)
    rv.save(decoder, path)
    document, data = unpack(path)
    document["content"]["parameters"]["classifier"]["parameters"]["retired"] = True
    pack(path, document, data)
    with pytest.warns(UserWarning, match="SVC has no retired"):
        assert_twins(rv.load(path), decoder, recording)


def places(node):
    """Every (container, key) in a JSON document."""
    for key in list(node) if isinstance(node, dict) else range(len(node)):
        yield node, key
        if isinstance(node[key], dict | list):
            yield from places(node[key])


@pytest.mark.parametrize(
    "decoder",
    [
        *(
            GestureDecoder(
                200,
                step=0.5,
                features=["log_mav", "mnf", "log_covariance"],
                classifier=name,
                reducer="mean",
            )
            for name in ("lda", "cubic_svm", "subspace_neighbors")
        ),
        *(
            MotorImageryDecoder(200, features=name, band=(20, 28), scaling="minmax")
            for name in ("tangent_space", "filter_bank_csp", "welch", "burg", "ar_coefficients")
        ),
        ConnectivityDecoder(
            200, "mi_curve", timing="lag_only", options={"lags": 0, "degree": 2}, pairs=[(0, 1)]
        ),
        rv.decoders.GyroGestureDecoder(200, step=0.5, features="mav", reducer="mean"),
        rv.decoders.GestureEventDecoder(200),
        rv.decoders.GestureRegressor(200, step=0.5, features="mav"),
        rv.decoders.EyeMovementDecoder(200),
        rv.decoders.ErpDecoder(200, recipe="published_ranked", cutoff=5),
        rv.decoders.P300Speller(200, ["AB"], "single", band=(1, 12)),
        rv.decoders.SsvepDecoder(200, [20, 30], n_bands=1),
    ],
    ids=lambda decoder: type(decoder).__name__,
)
@pytest.mark.filterwarnings("ignore:.*wild trial")
def test_any_forged_field_is_refused_or_harmless(path, training, recording, decoder):
    trials, labels = training
    options, flashes = {}, []
    if isinstance(decoder, rv.decoders.GyroGestureDecoder):
        trials = [(x[:6], x[6:, ::4]) for x in trials]
    elif isinstance(decoder, rv.decoders.P300Speller):
        labels, options, flashes = labels < "s", {"repetitions": (1, 1)}, [[(0, 1), (0, 2)]]
    elif isinstance(decoder, rv.decoders.SsvepDecoder):
        labels = np.resize([0, 20, 30], len(trials))
    elif isinstance(decoder, rv.decoders.GestureEventDecoder):
        trials, labels = [x[:2] for x in trials[:2]], labels[:2]
    elif isinstance(decoder, rv.decoders.GestureRegressor):
        labels = [np.abs(x[:2]) for x in trials]
    trained = clone(decoder).fit(trials, labels)
    if getattr(decoder, "classifier", None) == "lda":
        trained = trained.recalibrate(trials[:7], labels[:7])
    rv.save(trained, path)
    document, data = unpack(path)
    forgeries = [None, -1, 0, 3, 2**31, 2**70, float("nan"), "x", [], [2**40, 0], {}]
    refusals = []
    # Decoders of one kind differ only in their models, so the rest is forged once.
    is_first = getattr(decoder, "classifier", "lda") in ("lda", None)
    state = document["content"]["state"]
    for container, key in list(places(document if is_first else state["classifier"])):
        original = container[key]
        for container[key] in forgeries:
            pack(path, document, data)
            try:
                loaded = rv.load(path)
            except ValueError as error:
                refusals.append(str(error))
                continue
            x = recording[: loaded.n_channels_, :300]
            if not flashes or loaded._layout.codes == [1, 2]:
                decisions = loaded.stream(**options).push(x, *flashes)
                assert all(0 <= d.confidence <= 1 for d in decisions)
            if not getattr(loaded, "_baseline", None):
                assert len(loaded.predict([x[:, : loaded.window_size_]])) == 1
            if getattr(loaded, "recalibration_", None) and loaded._memory and not loaded._baseline:
                assert loaded.recalibrate([x], ring=True).stream().push(x)
        container[key] = original
    assert len(refusals) > (500 if is_first else 200)
    assert all(refusal.startswith("cannot load") for refusal in refusals)


def test_many_widths_cannot_ask_for_vast_tables():
    comparisons = np.array([[0, 1, 0, 0, width] for width in range(4096, 8192)])
    arguments = {
        "n_channels": 2,
        "size": 8192,
        "measure": "coherence",
        "options": {"nperseg": 2048},
    }
    with pytest.raises(ValueError, match="4096 different widths"):
        rv._core.coupling_features(
            **arguments, comparisons=comparisons, groups=[], statistics=np.empty((0, 2), int)
        )
