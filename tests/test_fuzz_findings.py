"""Inputs that once broke what tools/fuzz.py checks."""

import time

import numpy as np
import pytest
from scipy.io import savemat

import ranvier as rv
from ranvier.devices._emotiv_samples import Decoder

N_CODES = 2**19
FLICKER = (np.arange(N_CODES) % 2).astype(np.uint8)


def bci2000(path, rate="250", gain="1"):
    header = (
        "HeaderLen= ###### SourceCh= 1 StatevectorLen= 0\n"
        f"Source int SamplingRate= {rate}\n"
        "Source list SourceChOffset= 1 0\n"
        f"Source list SourceChGain= 1 {gain}\n"
    )
    path.write_bytes(header.replace("######", f"{len(header):6}").encode() + b"\2\0")
    return path


@pytest.mark.parametrize("start", ["", "1e"])
def test_a_long_run_of_digits_is_refused_at_once(tmp_path, start):
    path, began = bci2000(tmp_path / "a.dat", gain=start + "1" * 50_000 + "!"), time.process_time()
    with pytest.raises(ValueError, match=r"SourceChGain is '[1e]{40}', which is not a number"):
        rv.read(path)
    assert time.process_time() - began < 2  # backtracking takes half a minute
    assert rv.read(bci2000(path, gain="2.5e-1mV")).data.tolist() == [[500]]


def test_a_rate_that_would_make_times_infinite_is_refused(tmp_path):
    tiny, text = "0." + "0" * 315 + "1", tmp_path / "a.csv"
    text.write_text(f"# fs={tiny}\ncounter,a\n" + "".join(f"{n},1\n" for n in (0, 1, 2, 3, 4, 9)))
    for path in (text, bci2000(tmp_path / "a.dat", rate=tiny)):
        with pytest.raises(ValueError, match="is 1e-316, which is no sampling rate"):
            rv.read(path)


@pytest.mark.parametrize(
    ("content", "options"),
    [
        ({"x": np.stack([FLICKER] * 2), "channels": ["C3", "marker"]}, {}),
        ({"x": np.stack([FLICKER] * 2)}, {"label_column": -1}),
        ({"x": FLICKER, "y": FLICKER}, {"label_column": "y"}),
        ({"signal": FLICKER[:, None], "StimulusCode": FLICKER}, {}),
    ],
    ids=["marker", "column", "array", "competition"],
)
def test_a_small_file_cannot_unpack_to_a_flood_of_events(tmp_path, content, options):
    savemat(path := tmp_path / "a.mat", content, do_compression=True)
    with pytest.raises(ValueError, match=f"change {N_CODES - 1:,} times"):
        rv.read(path, fs=240, **options)


def test_unlabelled_samples_are_no_flood(tmp_path):
    labels = np.full(N_CODES, np.nan)
    labels[10:20] = 3
    np.savez_compressed(path := tmp_path / "a.npz", x=FLICKER, y=labels)
    assert rv.read(path, fs=10, label_column="y").events == [rv.Event(1, "3", duration=1)]


def test_the_limit_on_events_spares_a_file_that_is_not_compressed(tmp_path, monkeypatch):
    monkeypatch.setattr("ranvier._io.shared.limits.MOST_PACKED_CHANGES", 10)
    np.savez(path := tmp_path / "a.npz", x=FLICKER[:1000], y=FLICKER[:1000])
    assert len(rv.read(path, fs=10, label_column="y").events) == 1000


@pytest.mark.parametrize("size", [1, 2, 3])
def test_the_marker_of_an_interpolated_sample_goes_to_the_next_good_one(size):
    rows = [[0, 0, 1.0, []], [1, 1, 2.0, [{"label": "left"}]], [2, 0, 3.0, []]]
    messages = [{"eeg": row, "time": row[0] / 128} for row in rows]
    decoder, marked = Decoder(["COUNTER", "INTERPOLATED", "O1", "MARKERS"], 128), []
    for start in range(0, len(messages), size):
        data, _, marks = decoder.feed(messages[start : start + size])
        marked += [(data[0, at], label) for at, label in marks]
    assert marked == [(3.0, "left")]
