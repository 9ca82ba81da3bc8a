import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from scipy import signal
from scipy.special import softmax
from sklearn.naive_bayes import GaussianNB
from support import assert_close, block_sizes, cut, noise

import ranvier as rv
from ranvier.decoders import Flashes, P300Speller
from ranvier.evaluation import evaluate, information_transfer_rate, speller_sweep
from ranvier.simulate._eeg import background

FS = 120
RECIPES = ["default", "published_joined", "published_averaged"]


def spelling(text, seed=1, **options):
    return rv.simulate.spelling(text, fs=FS, n_channels=5, seed=seed, **options)


def trained(recording, **options):
    flashes = Flashes(recording)
    return P300Speller(FS, **recording.info["speller"], **options).fit(
        flashes.epochs, flashes.is_target
    )


def confidence(speller, flashes):
    idle = softmax([np.log(36 / 2), *speller._evidence(flashes.epochs, flashes.codes)])[0]
    return speller.spell_proba(flashes.epochs, flashes.codes).max() * (1 - idle)


def flashes_of(recording):
    return [(round(event.onset * FS), int(event.label.split()[1])) for event in recording.events]


@pytest.fixture(scope="module")
def spellers():
    return {recipe: trained(spelling("TRAINING", seed=0), recipe=recipe) for recipe in RECIPES}


@pytest.fixture(scope="module")
def speller(spellers):
    return spellers["default"]


@pytest.fixture(scope="module")
def live():
    return spelling("HI_5", repetitions=15)


@pytest.mark.parametrize("recipe", RECIPES)
def test_live_letters_are_the_offline_ones(spellers, live, level, recipe):
    speller, letters = spellers[recipe], Flashes(live).by_letter()
    assert speller.spell_text(Flashes(live)) == "HI_5"
    for options in ({}, {"confidence": None, "repetitions": (1, 1)}):
        for letter, own in zip(speller.stream(**options).push(live), letters, strict=True):
            used = own[: letter.n_flashes]
            assert letter.label == speller.spell(used.epochs, used.codes)
            assert letter.confidence == pytest.approx(confidence(speller, used))
            assert letter.sample == round(used.onsets[-1] * FS) + speller.window_size_


def test_it_stops_at_the_first_sure_repetition(speller, live):
    letters = speller.stream(confidence=0.999, repetitions=(1, 15)).push(live)
    for letter, own in zip(letters, Flashes(live).by_letter(), strict=True):
        sure = [confidence(speller, own[:n]) >= 0.999 for n in range(12, 181, 12)]
        assert letter.n_flashes == 12 * (sure.index(True) + 1) < 180


def test_confidence_is_about_the_share_that_is_right(speller):
    text = "".join(np.random.default_rng(0).choice(speller.symbols_, 150))
    letters = speller.stream(repetitions=(1, 1)).push(spelling(text, repetitions=1))
    right = np.mean([letter.label == symbol for letter, symbol in zip(letters, text, strict=True)])
    assert 0.3 < right < 0.8
    assert np.mean([letter.confidence for letter in letters]) == pytest.approx(right, abs=0.15)
    sure = [
        x.label == symbol for x, symbol in zip(letters, text, strict=True) if x.confidence > 0.8
    ]
    assert np.mean(sure) > right + 0.2


@settings(max_examples=8)
@given(block_sizes)
def test_blocks_and_early_or_late_flashes_change_nothing(speller, live, sizes):
    expected = speller.stream().push(live)
    for delay in (-500, 0, 90):
        stream, waiting, letters = speller.stream(), flashes_of(live), []
        for block in cut(live.data, [1, 2, 250, *sizes]):
            n = sum(at + delay <= stream.n_samples + block.shape[1] for at, _ in waiting)
            letters += stream.push(block, waiting[:n])
            waiting, stream = waiting[n:], stream.copy()
        assert letters == expected
    stream.reset()
    assert stream.push(live) == expected


def test_it_is_not_sure_while_nobody_attends(speller):
    recording = spelling("A" * 20, repetitions=15)
    recording.data = background(np.random.default_rng(0), recording.data.shape, FS)
    letters = speller.stream(reject=0.5).push(recording)
    assert len(letters) == 20
    assert sum(letter.label is not None for letter in letters) <= 2


def test_other_kinds_of_label_and_few_targets(live):
    flashes = Flashes(live)[:120]
    expected = (
        P300Speller(FS).fit(flashes.epochs, flashes.is_target).decision_function(flashes.epochs)
    )
    for labels in (
        np.where(flashes.is_target, "Target", "NonTarget"),
        flashes.is_target.astype(object),
    ):
        assert_close(
            P300Speller(FS).fit(flashes.epochs, labels).decision_function(flashes.epochs), expected
        )
    with pytest.warns(UserWarning, match="never sure"):
        speller = P300Speller(FS).fit(flashes.epochs[:24], flashes.is_target[:24])
    assert [
        (letter.n_flashes, letter.confidence < 0.1) for letter in speller.stream().push(live)
    ] == [(180, True)] * 4


def test_a_recording_with_another_layout_is_refused(speller):
    with pytest.raises(ValueError, match="not the recording's"):
        speller.spell_text(Flashes(spelling("B", codes="rows_first")))


def test_a_pause_ends_a_letter_and_no_pause_runs_on(speller, live):
    letters = speller.stream(confidence=None, repetitions=(1, 20)).push(live)
    assert [(letter.label, letter.n_flashes) for letter in letters] == [(s, 180) for s in "HI_5"]
    letters = speller.stream(confidence=None, repetitions=(1, 15), pause=0).push(live)
    assert "".join(letter.label for letter in letters) == "HI_5"
    assert len(speller.stream(confidence=None, repetitions=(1, 5), pause=0).push(live)) == 12
    [letter] = speller.stream().push(live.data, flashes_of(live)[:1])
    assert (letter.label, letter.confidence, letter.n_flashes) == (None, 0, 1)


def test_bad_flashes_and_samples_leave_the_stream_as_it_was(speller, live):
    stream, flashes = speller.stream(), flashes_of(live)
    letters = stream.push(live.data[:, :1000], flashes[:5])
    rest, broken = live.data[:, 1000:], live.data[:, 1000:].copy()
    broken[2, 7] = np.nan
    for block, given_flashes, cause in [
        (rest, [(1000, 13)], "code 13 is not among"),
        (rest, [(1000, 1), (999, 2)], "in order"),
        (rest, flashes[5:], "too late"),
        (broken, [(1000, 1)], "channel 2 is NaN"),
        (rest.T, [(1000, 1)], "transpose"),
    ]:
        with pytest.raises(ValueError, match=cause):
            stream.push(block, given_flashes)
    closed = speller.stream()
    closed.push(live.data[:, :400], flashes[:1])
    with pytest.raises(ValueError, match="a pause has ended its letter"):
        closed.push(rest, flashes[1:2])
    later = [flash for flash in flashes if flash[0] > 900]
    assert letters + stream.push(rest, later) == speller.stream().push(
        live.data, flashes[:5] + later
    )


def test_held_and_flat_signal_give_no_evidence(speller, live):
    x, flashes = live.data.copy(), flashes_of(live)
    x[0, 300] = np.inf
    stream = speller.stream(on_bad="hold")
    assert [(letter.label, letter.held) for letter in stream.push(x, flashes)] == [
        ("H", True),
        *((s, False) for s in "I_5"),
    ]
    assert stream.n_held == 1
    assert {letter.label for letter in speller.stream().push(np.full_like(x, 4200), flashes)} == {
        None
    }
    with pytest.raises(ValueError, match="signal is flat"):
        speller.spell(np.ones((12, 5, 96)), range(1, 13))


@pytest.mark.parametrize(
    ("matrix", "codes", "text"),
    [
        (["ABC", "DEF"], "rows_first", "FACE"),
        (["ABC", "D"], "columns_first", "DCAB"),
        ([["yes", "no", "help"]], "single", ["no", "help", "yes"]),
        (["ABCD"], {7: "AB", 0: "AC", 99: "D"}, "DCBA"),
    ],
)
def test_any_layout(tmp_path, matrix, codes, text):
    layout = {"matrix": matrix, "codes": codes}
    rv.save(trained(spelling(text * 2, seed=0, **layout)), tmp_path / "speller.rvm")
    speller = rv.load(tmp_path / "speller.rvm")
    assert [letter.label for letter in speller.stream().push(spelling(text, **layout))] == list(
        text
    )


def test_by_default_the_first_codes_are_columns(speller, live):
    flashes = Flashes(live)
    target, other = (
        flashes.epochs[flashes.is_target].data.mean(0),
        flashes.epochs[~flashes.is_target].data.mean(0),
    )
    assert (
        speller.spell([target if code in (3, 8) else other for code in range(1, 13)], range(1, 13))
        == "I"
    )


@pytest.mark.parametrize("recipe", RECIPES[1:])
def test_the_published_features(spellers, live, recipe):
    x = Flashes(live).epochs.data[:9]
    sos = signal.butter(3, (0.5, 4), "bandpass", fs=FS, output="sos")
    expected = signal.sosfiltfilt(sos, x, padtype="even", padlen=95)[..., :72]
    expected = expected.mean(1) if recipe == "published_averaged" else expected.reshape(9, -1)
    assert_close(spellers[recipe]._vectors(x), expected, 1e-9)
    assert spellers[recipe].classifier_.estimator_[-1].C == 20.007


def test_the_default_features_are_those_of_pyriemann(speller, live, level):
    from pyriemann.tangentspace import tangent_space
    from sklearn.covariance import shrunk_covariance

    x = Flashes(live).epochs.data[:9] * np.linspace(1, 3, 9)[:, None, None]
    smooth = signal.butter(4, 24, fs=FS, output="sos")
    binned = signal.sosfiltfilt(smooth, x, padtype="even", padlen=95).reshape(9, 5, 48, 2).mean(-1)
    expected = []
    parts = speller._front.features.inner.inner.parts
    for band, part in zip([(0.5, 5), (2, 10), (4, 14)], parts, strict=True):
        limiter, (first, _) = part.inner, part.inner.inner.parts
        sos = signal.butter(1, band, "bandpass", fs=FS / 2, output="sos")
        filtered = signal.sosfiltfilt(sos, binned, padtype="even", padlen=47)
        gains = limiter.most / np.sqrt(np.mean((limiter.whitener @ filtered) ** 2, axis=(1, 2)))
        assert gains.min() < 0.7 < 1 < gains.max()
        sources = first.filters.reshape(4, -1) @ filtered * np.minimum(gains, 1)[:, None, None]
        stacked = [np.vstack([first.templates.reshape(4, -1), z]) for z in sources]
        matrices = np.array([shrunk_covariance(np.cov(z, bias=True), 0.05) for z in stacked])
        reference = np.linalg.inv(first.inner.whitener @ first.inner.whitener)
        expected += [tangent_space(matrices, reference), sources.reshape(9, -1, 3).mean(-1)]
    assert_close(speller._vectors(x), np.hstack(expected), 1e-8)


@pytest.mark.parametrize("recipe", RECIPES)
def test_saved_pickled_and_in_volts(tmp_path, spellers, live, recipe):
    speller, in_volts = spellers[recipe], spelling("TRAINING", seed=0)
    rv.save(speller, tmp_path / "speller.rvm")
    for twin in (rv.load(tmp_path / "speller.rvm"), pickle.loads(pickle.dumps(speller))):
        assert twin.stream().push(live) == speller.stream().push(live)
    in_volts.data = (in_volts.data + 4200) * 1e-6
    x = Flashes(live).epochs.data
    assert_close(
        trained(in_volts, recipe=recipe).decision_function((x + 4200) * 1e-6),
        speller.decision_function(x),
        1e-3,
    )


def test_few_flat_or_duplicated_channels(live):
    recording = spelling("TRAINING", seed=0)
    for mixing in (np.eye(5)[[2]], np.eye(5)[[1, 1, 2]], np.diag([0, 1, 1, 0, 1]), np.eye(5) - 0.2):
        seen, unseen = (
            rv.Recording(mixing @ r.data, FS, events=r.events, info=r.info)
            for r in (recording, live)
        )
        assert trained(seen).spell_text(Flashes(unseen)) == "HI_5"


def test_a_sweep(live):
    runs = [Flashes(live), Flashes(spelling("OK", seed=2, repetitions=15))]
    table = speller_sweep(
        P300Speller(FS),
        runs,
        repetitions=[1, 15],
        channels=[["ch1"], None],
        bands=[None, (1, 8)],
        between_letters=2,
    )
    assert table.rows[-1][:6] == (None, (1, 8), 15, "HI_5OK", 6, 1.0)
    assert table["bits_per_minute"][-1] == pytest.approx(
        information_transfer_rate(36, 1, 180 * 0.175 + 2)
    )
    alone = [P300Speller(FS).fit(run.epochs.pick("ch1"), run.is_target) for run in runs[::-1]]
    assert table["text"][0] == "".join(
        s.spell_text(run, 1) for s, run in zip(alone, runs, strict=True)
    )
    assert speller_sweep(P300Speller(FS, recipe="published_joined"), runs, repetitions=[15])[
        "text"
    ] == ["HI_5OK"]
    with pytest.raises(ValueError, match="too few runs"):
        speller_sweep(P300Speller(FS), runs[:1])
    with pytest.raises(ValueError, match="matrix and codes"):
        speller_sweep(P300Speller(FS, codes="single"), runs)


@pytest.mark.parametrize(
    ("options", "labels", "cause"),
    [
        ({}, np.zeros(60, bool), "one class"),
        ({}, np.arange(60) < 1, "too few trials.*needs 2"),
        ({}, np.arange(60) % 12, "is_target must be"),
        ({}, np.arange(59) < 9, "a label for each of 60"),
        ({"recipe": "published_joined"}, np.arange(60) < 20, "averages of 15 needs 48"),
        ({"n_averaged": 3}, np.arange(60) < 20, "published recipes"),
        ({"classifier": GaussianNB()}, np.arange(60) < 20, "runs natively"),
        ({"matrix": "ABCD"}, np.arange(60) < 20, "rows of"),
        ({"codes": {1: "AB"}}, np.arange(60) < 20, "same codes"),
        ({"codes": {1: "a"}}, np.arange(60) < 20, r"names \['a'\]"),
    ],
)
def test_bad_training_is_named(options, labels, cause):
    with pytest.raises(ValueError, match=cause):
        P300Speller(FS, **options).fit(noise(60, 3, 96), labels)


def test_bad_spelling_is_named(speller):
    x = noise(12, 5, 96)
    for codes, cause in [
        (range(12), r"codes \[0\]"),
        ([1] * 11, "a code for each"),
        ([1, 2] * 6, "some codes are missing"),
    ]:
        with pytest.raises(ValueError, match=cause):
            speller.spell(x, codes)
    with pytest.raises(ValueError, match="no events labelled"):
        Flashes(rv.Recording(x[0], FS))


@pytest.mark.filterwarnings("ignore:left out wild trial")
def test_the_wadsworth_recordings(recordings):
    *runs, free = (Flashes(rv.read(p)) for p in sorted(recordings.glob("p300_wadsworth/*.mat")))
    epochs = rv.Epochs.concatenate(run.epochs for run in runs)
    assert evaluate(P300Speller(240), epochs, groups=np.repeat(range(4), 540)).auc >= 0.895
    assert P300Speller(240).fit(epochs, epochs.labels).spell_text(free, 5) == "HAM"


def test_the_bci2000_recordings(recordings):
    files = [rv.read(path) for path in sorted(recordings.glob("p300_bci2000/*.dat"))]
    speller = P300Speller(256, **files[0].info["speller"])
    assert speller_sweep(speller, [Flashes(f) for f in files], repetitions=[15])["text"] == [
        "T3OF6MK?"
    ]
