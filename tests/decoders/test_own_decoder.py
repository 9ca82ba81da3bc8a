"""The decoder of docs/own-decoder.md, as a module outside the package."""

import importlib
import json
import pickle
import re
import sys
from dataclasses import make_dataclass

import numpy as np
import pytest
from hypothesis import given
from scipy import signal
from sklearn.base import clone
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from support import ROOT, block_sizes, cut, python
from support.sources import Scripted

import ranvier as rv
from ranvier.cli import main
from ranvier.decoders import Decoder, GestureDecoder
from ranvier.decoders._framework import catalog

GUIDE = (ROOT / "docs" / "own-decoder.md").read_text("utf-8")


@pytest.fixture(autouse=True)
def loudness(tmp_path, monkeypatch):
    """The guide's class. Whatever a test defines is forgotten after it."""
    catalog.by_command("gesture")
    ours = {key: kind for key, kind in catalog._defined.items() if key[0].startswith("ranvier.")}
    monkeypatch.setattr(catalog, "_defined", ours)
    (tmp_path / "my_lab.py").write_text(re.search(r"```python\n(.*?)```", GUIDE, re.DOTALL)[1])
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.chdir(tmp_path)
    yield importlib.import_module("my_lab").LoudnessDecoder
    del sys.modules["my_lab"]


def test_it_decides_as_scipy_and_scikit_learn_would(loudness, training, recording):
    sos = signal.butter(2, 10, "highpass", fs=200, output="sos")

    def deviations(x):
        filtered = signal.sosfilt(sos, x, zi=signal.sosfilt_zi(sos)[:, None] * x[:, :1])[0]
        return np.array([filtered[:, t : t + 40].std(1) for t in range(0, x.shape[1] - 39, 20)])

    trials, labels = training
    seen = np.array([deviations(x) for x in trials])
    floor = np.percentile(seen, 5)
    peer = make_pipeline(StandardScaler(), LinearDiscriminantAnalysis("lsqr", 0.1))
    peer.fit(np.log1p(np.vstack(seen) / floor), np.repeat(labels, seen.shape[1]))
    vectors = np.log1p(deviations(recording) / floor)

    decoder = loudness(200).fit(trials, labels)
    decisions = decoder.stream().push(recording)
    assert decoder.floor_ == pytest.approx(floor)
    assert [d.label for d in decisions] == peer.predict(vectors).tolist()
    assert [d.confidence for d in decisions] == pytest.approx(peer.predict_proba(vectors).max(1))


@given(sizes=block_sizes)
def test_live_equals_offline_for_any_blocks(loudness, training, recording, sizes):
    decoder = loudness(200).fit(*training)
    stream = decoder.stream()
    live = [d for block in cut(recording, sizes) for d in stream.push(block)]
    assert live == decoder.stream().push(recording)
    assert [d.label for d in live] == decoder.predict_windows(recording).tolist()


def test_it_evaluates_and_runs_in_a_loop(loudness, training, recording):
    for per in ("trial", "window"):
        assert rv.evaluation.evaluate(loudness(200), *training, split=3, per=per).accuracy > 0.9
    decoder = loudness(200).fit(*training)
    loop = rv.realtime.LiveLoop(Scripted(np.hsplit(recording, 70)), decoder, overflow="wait")
    assert [d.label for d in loop] == decoder.predict_windows(recording).tolist()


def test_arguments_override_the_recipe(loudness):
    recipe = loudness(200, recipe="narrow", classifier="logistic").resolved_recipe()
    assert (recipe.band, recipe.classifier) == ((30, 80), "logistic")
    with pytest.raises(ValueError, match="choose from 'default', 'narrow'"):
        loudness(200, recipe="wide").resolved_recipe()
    named_like_a_method = make_dataclass("Recipe", ["score"])(3)
    other = type("Other", (loudness,), {}, recipes={"default": named_like_a_method})
    assert other(200).resolved_recipe().score == 3


def test_it_loads_only_once_its_module_is_imported(loudness, training, recording, tmp_path):
    decoder = loudness(200, recipe="narrow").fit(*training)
    expected = decoder.stream().push(recording)
    rv.save(decoder, "a.rvm")
    written = (tmp_path / "a.rvm").read_bytes()
    assert b"my_lab" not in written
    for twin in (rv.load("a.rvm"), pickle.loads(pickle.dumps(decoder))):
        assert (repr(twin), twin.floor_) == (repr(decoder), decoder.floor_)
        assert twin.stream().push(recording) == expected
        assert clone(twin).fit(*training).stream().push(recording) == expected
        rv.save(twin, "b.rvm")
        assert (tmp_path / "b.rvm").read_bytes() == written
    code = """
import sys, ranvier as rv
try:
    rv.load("a.rvm")
except ValueError as error:
    print(error, "my_lab" in sys.modules)
import my_lab
print(rv.load("a.rvm"))
"""
    refusal, loaded = python("-c", code, cwd=tmp_path).stdout.splitlines()
    assert refusal.endswith("import the module that defines it before loading False")
    assert loaded == repr(decoder)


def test_its_command_cuts_its_span(loudness, capsys):
    assert main(["record", "simulate,speed=inf", "a.bdf", "--duration", "60"]) == 0
    assert main(["train", "loudness", "a.bdf", "-o", "a.rvm", "--set", "window=0.3"]) == 0
    recording = rv.read("a.bdf")
    by_hand = loudness(200, 0.3).fit(recording.epochs(start=0.5, stop=2))
    assert rv.load("a.rvm").floor_ == by_hand.floor_
    assert main(["evaluate", "loudness", "a.bdf", "--split", "2"]) == 0
    assert main(["evaluate", "a.rvm", "a.bdf"]) == 0
    capsys.readouterr()
    assert main(["run", "a.rvm", "replay:a.bdf,speed=inf"]) == 0
    live = [json.loads(line)["label"] for line in capsys.readouterr().out.splitlines()]
    assert live == by_hand.predict_windows(recording).tolist()


def test_a_stream_and_a_file_are_of_the_last_whole_fit(loudness, training, recording):
    decoder = loudness(200).fit(*training)
    stream, expected = decoder.stream(), decoder.stream().push(recording)
    louder = [100 * x for x in training[0]]
    floor = decoder.floor_
    with pytest.raises(ValueError, match="unknown classifier"):
        decoder.set_params(classifier="oracle").fit(louder, training[1])
    assert decoder.floor_ == floor
    decoder.floor_ = 1e9
    rv.save(decoder, "a.rvm")
    assert rv.load("a.rvm").stream().push(recording) == expected
    decoder.set_params(classifier=None).fit(louder, training[1])
    assert stream.push(recording) == expected


def test_features_that_fail_live_leave_the_stream_as_it_was(loudness, training, recording):
    class Fussy(loudness):
        def compute_features(self, windows):
            return np.where(np.abs(windows).max() > 1e5, np.nan, super().compute_features(windows))

    decoder = Fussy(200).fit(*training)
    stream = decoder.stream(vote=5)
    decisions = stream.push(recording[:, :333])
    with pytest.raises(ValueError, match=r"Fussy\.compute_features gave NaN"):
        stream.push(np.hstack([recording[:, 900:], 1e6 * recording]))
    twin = stream.copy()
    for either in (stream, twin):
        assert decisions + either.push(recording[:, 333:]) == decoder.stream(vote=5).push(recording)


@pytest.mark.parametrize(
    ("features", "error", "cause"),
    [
        (lambda self, w: w.std(axis=(1, 2)), ValueError, r"must return \(windows, features\)"),
        (lambda self, w: w.std(axis=2)[:1], ValueError, "for 14 windows"),
        (lambda self, w: w[:, 0, : len(w)], ValueError, "as in training"),
        (lambda self, w: np.fft.rfft(w[:, 0]), TypeError, "must hold real numbers"),
        (lambda self, w: w[:, 0] * self.fs_, AttributeError, "attributes that saved= names"),
        (Decoder.compute_features, NotImplementedError, "Wrong does not define compute_features"),
    ],
)
def test_mistakes_are_named_in_fit(loudness, training, features, error, cause):
    class Wrong(loudness):
        compute_features = features

    with pytest.raises(error, match=cause):
        Wrong(200).fit(*training)


@pytest.mark.parametrize(
    ("keywords", "cause"),
    [
        ({"command": "two words"}, "one word"),
        ({"span": (2, 1)}, "stop after it starts"),
        ({"span": 3}, r"\(start, stop\)"),
        ({"saved": "floor_"}, "list of the names"),
        ({"recipes": {"default": {"band": None}}}, "instances of a dataclass"),
    ],
)
def test_mistakes_are_named_in_the_declaration(keywords, cause):
    with pytest.raises((ValueError, TypeError), match=cause):
        type("Wrong", (Decoder,), {}, **keywords)


@pytest.mark.parametrize(
    ("state", "cause"),
    [
        ({"scalers": [StandardScaler().fit([[0], [2]])]}, "extra_: it holds a StandardScaler"),
        (np.ones((1,) * 5), "cannot hold an array of shape"),
        (print, "only plain data"),
        ({1, 2}, "it holds a set"),
        (np.ma.array([1, 2], mask=[0, 1]), "it holds a MaskedArray"),
        (np.array([["a"]]), "2-dimensional array of <U1"),
    ],
)
def test_what_would_not_load_whole_is_not_saved(loudness, training, tmp_path, state, cause):
    class Keeper(loudness, saved=["extra_"]):
        def fit_features(self, windows, labels):
            super().fit_features(windows, labels)
            self.extra_ = state

    decoder = Keeper(200).fit(*training)
    with pytest.raises(ValueError, match=cause):
        rv.save(decoder, "a.rvm")
    assert not (tmp_path / "a.rvm").exists()


def test_what_is_learned_must_be_just_what_is_saved(loudness, training):
    class Forgetful(loudness):
        gain = 1.0

        def fit_features(self, windows, labels):
            self.floor_, self.gain, self.step = 1.0, 2.0, 0.5

    class Misspelt(loudness, saved=["flor_"]):
        pass

    with pytest.raises(ValueError, match=r"sets \['step', 'gain'\], which would be lost"):
        Forgetful(200).fit(*training)
    with pytest.raises(ValueError, match=r"saved names \['flor_'\]"):
        Misspelt(200).fit(*training)


def test_a_scripts_decoder_loads_after_a_worker_has_returned_one():
    code = """
import joblib, ranvier as rv
class Loud(rv.decoders.GestureDecoder, command="loud"):
    def predict(self, X):
        return [label.upper() for label in super().predict(X)]
trials, labels = rv.simulate.gestures(2, duration=0.5)
rv.save(joblib.Parallel(2)([joblib.delayed(Loud(200).fit)(trials, labels)] * 2)[0], "a.rvm")
print(type(rv.load("a.rvm")) is Loud, *rv.load("a.rvm").predict(trials[:1]))
"""
    result = python("-c", code)
    assert result.stdout.split() == ["True", "REST"], result.stderr


def test_names_never_bring_the_wrong_class(training, recording):
    def define(module, **keywords):
        return type("GestureDecoder", (GestureDecoder,), {"__module__": module}, **keywords)

    ours = GestureDecoder(200).fit(*training)
    rv.save(ours, "ours.rvm")
    rv.save(define("first")(200).fit(*training), "theirs.rvm")
    again = define("first")
    assert (type(rv.load("ours.rvm")), type(rv.load("theirs.rvm"))) == (GestureDecoder, again)
    assert rv.load("theirs.rvm").stream().push(recording) == ours.stream().push(recording)
    assert catalog.by_command("gesture") is GestureDecoder

    with pytest.raises(ValueError, match=r"saved names \['added_'\], which training did not set"):
        rv.save(define("first", saved=["added_"])(200).fit(*training), "unfinished.rvm")
    with pytest.raises(ValueError, match=r"lacks \['added_'\].*train it again"):
        rv.load("theirs.rvm")
    define("second")
    with pytest.raises(ValueError, match=r"either of first\.GestureDecoder and second\."):
        rv.load("theirs.rvm")


def test_each_of_our_decoders_has_the_command_of_its_module():
    public = [getattr(rv.decoders, name) for name in rv.decoders.__all__]
    kinds = [kind for kind in public if issubclass(kind, Decoder) and kind is not Decoder]
    assert all(kind.__module__.split(".")[2] == f"_{kind._command}" for kind in kinds)
    assert catalog.commands() == sorted(["loudness", *(kind._command for kind in kinds)])
