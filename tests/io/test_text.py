import numpy as np
import pytest
from support import assert_close
from support.tables import table

import ranvier as rv
from ranvier._data.events import Gap

VALUES = np.random.default_rng(0).normal(0, 30, (600, 2)).round(2)
CLEAN = "time,C3 (µV),C4 (mV)\n" + "".join(
    f"{at / 250:.3f},{a:.2f},{b:.2f}\n" for at, (a, b) in enumerate(VALUES[:20])
)


@pytest.mark.parametrize(
    ("text", "saved_as"),
    [
        *((CLEAN, name) for name in ("utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252")),
        (CLEAN.replace("\n", "\r\n"), "utf-8"),
        (CLEAN.replace("\n", "\r"), "utf-8"),
        (CLEAN.replace(",", ";").replace(".", ","), "utf-8"),
        (CLEAN.replace(",", "\t").replace(".", ","), "utf-8"),
        (CLEAN.replace(",", " , "), "utf-8"),
        (CLEAN.replace(" (µV)", "_uV").replace(" (mV)", "[mV]").replace(",", "   "), "utf-8"),
        ('"' + CLEAN.replace(",", '","').replace("\n", '"\n"')[:-1], "utf-8"),
        ("Séance du 3 mai,,\n,,\n" + CLEAN.replace("\n", "\n\n") + ",,\n", "cp1252"),
        ("# " + CLEAN.replace("time", "TIME"), "utf-8"),
        ("time,C3,C4\ns,µV,mV\n" + CLEAN.partition("\n")[2], "utf-8"),
        (CLEAN.replace("\n", ",\n"), "utf-8"),
        (CLEAN.replace("-", "−").rstrip(), "utf-8"),
    ],
    ids=lambda value: value if len(value) < 12 else "",
)
def test_ways_of_saving_read_the_same(read_text, text, saved_as):
    recording = read_text(text, saved_as)
    assert (recording.fs, recording.channel_names) == (250, ["C3", "C4"])
    assert (recording.units, recording.gaps) == (["µV", "µV"], [])
    assert_close(recording.data.T, VALUES[:20] * [1, 1000])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "empty"),
        ("Some prose, and\nmore\nof it\n", "no rows of numbers"),
        ("a,b\n1,2\n3,x\n5,6\n7,8\n", "line 3 has 'x' in column 2"),
        ("1,x,2\n1,5,2\n3,4,5\n", "line 1 is neither"),
        ("a,b\n1,2\n3\n5,6\n", "line 3 has 1 values"),
        ("a,b\n1,2\n3,4,5\n5,6\n", "line 3 has 3 values"),
        ("a,b\n1,2,3\n4,5,6\n", "line 1 names 2 columns"),
        ("C3\n1,5\n2,25\n", "decimal"),
        ("a\tb\n1,234\t2\n17\t3\n", "line 2 has '1,234'"),
        ("a;b\n1,5;2\n1.234;3\n", "decimals or thousands"),
        ("a,b\n1_0,2\n3,4\n5,6\n", "line"),
        ("a,b\n1,2\n#VALUE!,4\n5,6\n7,8\n", "line 3 has '#VALUE!'"),
        ("a;b\n1;4.200,5\n2;4.201,5\n", "line 2 has '4.200,5'"),
        ("time,a\n0,1\n0.01,2\n0.02,3\nTotal,6\n", "line 5 has 'Total'"),
        ("1,2\n\0\1\2\n", "binary"),
        ("time,marker\n0,1\n0.01,0\n", "is a signal"),
        ("1," * 2**19 + "\n", "line 1 is longer"),
        (("1," * 5000 + "1\n") * 2, "a row for each sample"),
        (CLEAN, "about 250 Hz, not 100"),
    ],
    ids=lambda value: value[:20],
)
def test_refusals_name_the_cause(read_text, text, cause):
    with pytest.raises(ValueError, match=f"cannot read .*{cause}"):
        read_text(text, fs=100)


@pytest.mark.parametrize(
    ("text", "n_channels"),
    [
        ("time,C3,C4\n", 2),
        ("index,timestamp,0,1,2,3,4,5,6,7\n", 8),
        ("%Sample Rate = 200 Hz\nSample Index, EXG Channel 0, Digital Channel 0 (D11)\n", 1),
    ],
)
def test_a_header_alone_is_an_empty_recording(read_text, text, n_channels):
    with pytest.warns(UserWarning, match="no samples"):
        assert read_text(text, fs=200).data.shape == (n_channels, 0)


def test_a_rate_above_the_table(read_text):
    assert read_text("# heart rate: 60, sample: 3\n# Sampling rate: 1.5 kHz\n1,2\n3,4\n").fs == 1500


def test_a_file_past_the_limit_is_not_parsed(read_text, monkeypatch):
    monkeypatch.setattr("ranvier._io.text.reader.MOST_TEXT_BYTES", 100)
    with pytest.raises(ValueError, match="the limit for its kind is 100"):
        read_text(CLEAN)


def test_a_code_page_is_never_guessed(read_text):
    text = "a,label\n1,sağ\n2,sol\n"
    with pytest.raises(ValueError, match="encoding="):
        read_text(text, "cp1254", fs=1)
    assert read_text(text, "cp1254", fs=1, encoding="cp1254").events[0].label == "sağ"
    with pytest.raises(ValueError, match="unknown encoding"):
        read_text(text, encoding="turkish")


@pytest.mark.parametrize("last", ["-12.50,-3.25", "125,-325", "0.125,3.0625"])
def test_a_cut_off_line_never_becomes_a_sample(read_text, last):
    whole = "a,b\n1,2\n" + f"{last}\n" * 3
    for n in range(2, len(last) + 1):
        with pytest.warns(UserWarning, match="left out line 5"):
            assert read_text(whole[:-n], fs=1).data.shape == (2, 3)
    assert read_text(f"{last}\n{last}", fs=1).data.shape == (2, 2)


def test_labels_become_events_even_where_they_are_zero(read_text):
    text = table("", *VALUES[:6].T, [0, 0, 3, 3, 3, 0])
    for labels in (-1, 2, "-1", "ch3"):
        recording = read_text(text, fs=2, label_column=labels)
        assert recording.channel_names == ["ch1", "ch2"]
        events = [(e.onset, e.label, e.duration) for e in recording.events]
        assert events == [(0, "0", 1), (1, "3", 1.5), (2.5, "0", 0.5)]
    assert read_text(text, fs=2).channel_names == ["ch1", "ch2", "ch3"]
    for labels in (3, "pose"):
        with pytest.raises(ValueError, match="label_column="):
            read_text(text, fs=2, label_column=labels)
    with pytest.raises(ValueError, match="give that as fs"):
        read_text(text)


def test_words_markers_and_blanks(read_text):
    text = "a,b,Marker,pose\n1,2,0,rest\n3,,5,rest\n,,0,fist\n7,8,,fist\n"
    with pytest.warns(UserWarning, match="line 3|1 gap") as caught:
        recording = read_text(text, fs=1, label_column="POSE")
    assert len(caught) == 2
    np.testing.assert_array_equal(recording.data, [[1, 3, 7], [2, np.nan, 8]])
    assert recording.gaps == [Gap(2, 1)]
    events = [(e.onset, e.label, e.duration) for e in recording.events]
    assert events == [(0, "rest", 2), (1, "5", 1), (2, "fist", 1)]
    with pytest.warns(UserWarning, match="label_column= makes events"):
        assert read_text("a,pose\n1,rest\n2,rest\n", fs=1).channel_names == ["a"]


def test_unnamed_times_and_counters_are_not_signal(read_text):
    at = np.arange(600)
    for first, header in ((at, ""), (at / 200, ""), (1.7e12 + 5 * at, ""), (at, ",0,1")):
        recording = read_text(table(header, first, *VALUES.T, separator=","), fs=200)
        assert_close(recording.data, VALUES.T)
    assert len(read_text(table("", at, at + 1, at + 2), fs=200).data) == 3


@pytest.mark.parametrize("fs", [128, 173.5, 256, 500])
def test_even_stamps_give_the_rate_and_each_lost_sample(read_text, fs):
    kept = np.delete(np.arange(600), [100, *range(300, 350)])
    with pytest.warns(UserWarning, match="2 gaps"):
        recording = read_text(table("Time (ms),a", (1000 * kept / fs).round(2), VALUES[kept, 0]))
    assert recording.fs == fs
    assert recording.gaps == [Gap(100, 1 / fs), Gap(299, 50 / fs)]


def test_jitter_and_stalls_are_not_gaps(read_text):
    rng = np.random.default_rng(1)
    stamps = np.arange(6000) // 10 / 20 + np.repeat(rng.uniform(0, 0.03, 600), 10)
    stamps[2000:2400] = stamps[2400]  # held back for two seconds, then delivered
    recording = read_text(table("timestamp,a", 1.7e9 + stamps, rng.normal(size=6000)), fs=200)
    assert recording.gaps == []
    stamps[4000:] += 3
    with pytest.warns(UserWarning, match="1 gap"):
        [gap] = read_text(table("timestamp,a", 1.7e9 + stamps, rng.normal(size=6000)), fs=200).gaps
    assert (gap.sample, gap.duration) == (4000, pytest.approx(3, abs=0.1))


def openbci(kept):
    header = "%OpenBCI Raw EEG Data\n%Number of channels = 2\n%Sample Rate = 250.0 Hz"
    still, clock = [0.0] * len(kept), ["12:00:00.000"] * len(kept)
    stamps = 1557936053329 + 4 * kept
    return table(header, kept % 256, *VALUES[kept].T, still, still, still, clock, stamps)


def test_a_counter_finds_losses_and_stamps_find_its_whole_turns(read_text):
    kept = np.delete(np.arange(600), [20, 21, *range(300, 556)])
    with pytest.warns(UserWarning, match="2 gaps"):
        recording = read_text(openbci(kept), name="a.txt")
    assert recording.gaps == [Gap(20, 2 / 250), Gap(298, 256 / 250)]
    assert (recording.channel_names, recording.units) == (["ch1", "ch2"], ["µV"] * 2)
    with pytest.raises(ValueError, match="250 Hz, not 200"):
        read_text(openbci(kept), fs=200)


def test_a_brainflow_file_with_a_daisy(tmp_path):
    rows = np.zeros((600, 32))
    rows[:, 0], rows[:, 30] = 2 * np.arange(600) % 256, 1.7e9 + np.arange(600) / 125
    rows[:, 1:17], rows[250, 31] = np.tile(VALUES, 8), 4
    np.savetxt(tmp_path / "a.csv", rows, "%f", "\t")
    recording = rv.read(tmp_path / "a.csv")
    assert (recording.fs, recording.events) == (125, [rv.Event(2, "4", duration=0.008)])
    assert_close(recording.data, rows[:, 1:17].T)


EMOTIV = """title:x, sampling rate:eeg_128;mot_64, samples:6
Timestamp,EEG.Counter,EEG.Interpolated,EEG.O1,EEG.Battery,MarkerValueInt,CQ.O1,MOT.AccX,POW.O1.Theta
""" + "".join(
    f"{1.7e9 + n / 128},{n},{int(n == 3)},{4200 + n},4,{'9' * (n == 4)},4,{'1' * (n % 2)},\n"
    for n in range(6)
)


def test_emotiv_pro(read_text):
    with pytest.warns(UserWarning, match="1 gap"):
        recording = read_text(EMOTIV)
    assert recording.data.tolist() == [[4200, 4201, 4202, 4204, 4205]]
    assert (recording.channel_names, recording.gaps) == (["O1"], [Gap(3, 1 / 128)])
    assert [(e.onset * 128, e.label) for e in recording.events] == [(3, "9")]
    motion = read_text(EMOTIV, channels="MOT.AccX")
    assert (motion.fs, motion.data.tolist()) == (64, [[1, 1, 1]])
    with pytest.raises(ValueError, match="differ in rate"):
        read_text(EMOTIV, channels=["O1", "MOT.AccX"])


@pytest.mark.parametrize(
    ("name", "fs", "first", "columns", "skip"),
    [
        ("formats/text/brainflow_5_rows.csv", 250, "ch1", range(1, 25), 0),
        ("formats/text/emotiv_pro_5_rows.csv", 128, "AF3", range(4, 18), 2),
        ("formats/text/emotiv_testbench.csv", 128, "AF3", range(2, 16), 1),
        ("formats/text/myo_data_capture.csv", 200, "emg1", range(1, 9), 1),
        ("formats/text/openbci_gui_old.txt", 250, "ch1", range(1, 9), 6),
        ("formats/text/openbci_gui_v6.txt", 250, "ch1", range(1, 9), 5),
        ("myo_gyro/s1_r_1/s1_r_1-paper-0-emg.csv", 200, "emg1", range(2, 10), 1),
        ("myo_gyro/s4_r_1/s4_r_1-paper-4-orientation.csv", 50, "orientation_x", range(2, 12), 1),
    ],
)
def test_real_exports(recordings, name, fs, first, columns, skip):
    recording = rv.read(recordings / name)
    assert (recording.fs, recording.channel_names[0], recording.gaps) == (fs, first, [])
    mark = "\t" if "brainflow" in name else ","
    expected = np.loadtxt(recordings / name, delimiter=mark, skiprows=skip, usecols=columns)
    np.testing.assert_array_equal(recording.data.T, expected)


def test_other_real_tables(recordings):
    with pytest.warns(UserWarning, match="9 gaps"):
        assert rv.read(recordings / "formats/text/muse_lsl_with_gaps.csv").fs == 256
    with pytest.warns(UserWarning, match="no samples"):
        assert rv.read(recordings / "formats/text/openbci_header_only.txt").duration == 0
    assert rv.read(recordings / "eye_movements/up/1.csv", fs=120).data.shape == (2, 250)
    myo = rv.read(recordings / "myo_continuous/12345-2/7.txt", fs=200, label_column=-1)
    assert (myo.data.shape, {e.label for e in myo.events}) == ((8, 11932), {"0", "7"})
    blinks = rv.read(path := recordings / "mindwave_blinks/blinks.dat")
    assert (blinks.fs, blinks.channel_names, blinks.gaps) == (512, ["Fp1"], [])
    assert_close(blinks.data[0], np.loadtxt(path, usecols=2) * 0.2197265625)


def test_damage_gives_only_value_errors(tmp_path, damage):
    path, at = tmp_path / "a.csv", np.arange(12)
    myo = table("timestamp," + ",".join("01234567"), 1596963860333833 + 5000 * at, *[at % 5] * 8)
    brainflow = table("", *([f"{x:f}" for x in c] for c in (at, at % 3, 1.7e9 + at / 250, 0 * at)))
    mindwave = table("", 1.7e9 + at / 512, at, *[at % 3] * 4, separator=" ")
    for text in (CLEAN, EMOTIV, openbci(at), myo, brainflow, mindwave):
        path.write_text(text, "utf-8")
        damage(path, 0.5)
    path.write_text("a;b;pose\n" + "1,5;2;rest\n" * 4, "utf-16")
    damage(path, 0.5, fs=10, label_column=-1)
