import numpy as np
import pyedflib
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import noise

import ranvier as rv
from ranvier._data.speller_layout import Layout
from ranvier._io.edf.writer import EdfWriter

pytestmark = pytest.mark.filterwarnings("ignore:.*gaps")
both = pytest.mark.parametrize(("ending", "digits"), [("edf", 64_000), ("bdf", 16_000_000)])


@both
def test_others_read_what_was_written(tmp_path, ending, digits):
    import mne

    x = np.array([4200 + 30 * noise(500), noise(500, seed=1), (40 * noise(500)).round()])
    events = [rv.Event(0.25, "握る", duration=1.5), rv.Event(4.99, 7)]
    path = tmp_path / f"a.{ending}"
    rv.write(
        rv.Recording(x, 100, ["AF3", "F7", "emg1"], events=events, units=["µV", "µV", "counts"]),
        path,
    )
    with pyedflib.EdfReader(str(path)) as reader:
        theirs = np.array([reader.readSignal(row) for row in range(3)])
        assert list(zip(*reader.readAnnotations(), strict=True)) == [
            (0.25, 1.5, "握る"),
            (4.99, -1, "7"),
        ]
    assert (np.abs(theirs - x).max(axis=1) <= 0.51 * np.ptp(x, axis=1) / digits).all()
    raw, ours = mne.io.read_raw(path, verbose="error"), rv.read(path)
    np.testing.assert_allclose(raw.get_data()[:2] * 1e6, theirs[:2], rtol=1e-9, atol=1e-9)
    np.testing.assert_allclose(ours.data, theirs, rtol=1e-9, atol=1e-9)
    assert (ours.units, ours.data[2].tolist()) == (["µV", "µV", "counts"], x[2].tolist())


@given(
    fs=st.sampled_from([0.5, 7, 128, 250, 512, 1925.926, 1000 / 3]),
    n=st.integers(2, 900),
    scale=st.sampled_from([0, 1e-7, 1, 1e9]),
    gaps=st.dictionaries(st.floats(0, 0.999), st.integers(1, 700), max_size=60),
    n_events=st.sampled_from([0, 3, 400]),
)
def test_samples_gaps_and_any_number_of_events_come_back(tmp_path, fs, n, scale, gaps, n_events):
    lost = {1 + int(share * (n - 1)): length for share, length in gaps.items()}
    x, onsets = (
        scale * (noise(2, n) + 3),
        np.sort(np.random.default_rng(0).integers(0, n, n_events)),
    )
    events = [rv.Event(at / fs, f"event {i}") for i, at in enumerate(onsets)]
    written = rv.Recording(
        x, fs, events=events, gaps=[rv.Gap(at, k / fs) for at, k in lost.items()]
    )
    rv.write(written, tmp_path / "a.bdf", overwrite=True)
    found = rv.read(tmp_path / "a.bdf", fs=fs)
    np.testing.assert_allclose(found.data, x, atol=1e-5 * scale)
    assert {gap.sample: round(gap.duration * fs) for gap in found.gaps} == lost
    assert [(round(e.onset * fs), e.label) for e in found.events] == [
        (at, f"event {i}") for i, at in enumerate(onsets)
    ]


def test_a_spellers_layout_comes_back(tmp_path):
    layout = {"matrix": [["ja", "né"], ["?"]], "codes": {3: ["ja"], 5: ["né"], 7: ["?"]}}
    rv.write(rv.simulate.spelling(["né"], repetitions=1, **layout), tmp_path / "a.edf")
    found = rv.read(tmp_path / "a.edf")
    assert repr(Layout.of(**found.info["speller"])) == repr(Layout.of(**layout))
    assert len(found.events) == 3


@both
@pytest.mark.parametrize(
    ("unit", "step", "level", "size"),
    [
        ("µV", None, 4200, 30),
        ("", None, 1e-3, 1e-5),
        ("", None, 0, 1e4),
        ("µV", 0.2197265625, 0, 30),
        ("counts", 1, 51000, 30),
    ],
)
def test_a_range_chosen_from_the_first_second_has_room(
    tmp_path, ending, digits, unit, step, level, size
):
    x = level + size * noise(1, 300) * np.repeat([1, 20, 1], 100)
    x = x if step is None else np.round(x / step) * step
    with EdfWriter(
        tmp_path / f"a.{ending}", 100, ["a"], [unit], [step], info={}, overwrite=False
    ) as writer:
        writer.write(x)
    assert writer.clipped == 0
    np.testing.assert_allclose(
        rv.read(tmp_path / f"a.{ending}").data, x, atol=1e-9 if step else size / 60, rtol=0
    )


def test_the_file_is_whole_after_every_second(tmp_path):
    x = (50 * noise(1, 450)).round()
    with EdfWriter(tmp_path / "a.edf", 100, ["a"], [""], [1], info={}, overwrite=False) as writer:
        for start in range(0, 450, 30):
            writer.write(x[:, start : start + 30], 0, [rv.Event(0, start)])
            if whole := (start + 30) // 100 * 100:
                found = rv.read(tmp_path / "a.edf")
                np.testing.assert_array_equal(found.data, x[:, :whole])
                assert len(found.events) == -(-whole // 30)


def test_nothing_is_overwritten_unasked_or_by_a_failure(tmp_path):
    path, recording = tmp_path / "a.edf", rv.Recording(noise(1, 10), 10)
    path.write_text("precious")
    with pytest.raises(FileExistsError, match="exists"):
        rv.write(recording, path)
    with pytest.raises(ValueError, match="NaN"):
        rv.write(rv.Recording([[np.nan]], 10), path, overwrite=True)
    with pytest.raises(ValueError, match=r"must end in \.edf"):
        rv.write(recording, tmp_path / "a.csv")
    assert (list(tmp_path.iterdir()), path.read_text()) == ([path], "precious")
