"""Files built in the layouts of programs, each with values whose right reading is known."""

import json
import warnings

import numpy as np
import pytest
from support import assert_close
from support.tables import table

import ranvier as rv
from ranvier._data.events import Gap
from ranvier._io.text.brainflow import BOARDS

N = 120
AT = np.arange(N)
A, B, C = np.random.default_rng(0).normal(0, 0.05, (3, N)).round(5)  # mV
COUNTS = (512 + 1000 * A).astype(int)


def padded(values, filler=""):
    return [*values, *[filler] * (N - len(values))]


def emgworks(filler="", labels=True):
    label = (
        "Label: {} Sampling frequency: {} Number of points: 1 start: 0 Unit: {} Domain Unit: s\n"
    )
    heading = label.format("S1: EMG 1", "1.259259e+003", "V")
    heading += label.format("S1: ACC.X 1", "1.481481e+002", "g")
    names = f'X[s],"S1: EMG 1{" [V]" * (not labels)}",X[s],"S1: ACC.X 1"'
    slow = padded(AT[:14] * 0.00675, filler), padded(B[:14], filler)
    return heading * labels + table(names, (AT * 0.0007941178).round(9), A / 1000, *slow)


DISCOVER = """Application:, Trigno Discover (2.1.0.7)
Date/Time:, 1/2/2024 10:00:00 AM
Collection Length (seconds):, 0.06
Left (1), , , , Right (2)
sensor mode: 65, , , , sensor mode: 40
EMG 1 Time Series (s), EMG 1 (mV), ACC X Time Series (s), ACC X (G), \
EMG 1 Time Series (s), EMG 1 (mV)
, 2000 Hz, , 100 Hz, , 2000 Hz
, 0.0005 s, , 0.01 s, , 0.0005 s, , Type, Name
""" + table("", AT / 2000, A, padded(AT[:6] / 100), padded(C[:6]), AT / 2000, B, padded([]))
VICON = (
    "Events\n100\nSubject,Context,Name,Time (s)\nA,Left,Foot Strike,1.5\n\n"
    "Devices\n2000\n,,Plate - Force,Left,Right\nFrame,Sub Frame,Fz,EMG,EMG\n"
    + table(",,N,V,V", AT // 20 + 1, AT % 20, C, A / 1000, B / 1000)
    + "\nTrajectories\n100\n,,Knee,,\nFrame,Sub Frame,X,Y,Z\n,,mm,mm,mm\n1,0,1,2,3\n"
)
LABCHART_HEADING = (
    "Interval=\t0.001 s\nExcelDateTime=\t4.5e+04\t01/03/2024 10:00:00\nTimeFormat=\tStartOfBlock\n"
    "ChannelTitle=\tBiceps\tGrip\nRange=\t2.000 mV\t10.000 V\nUnitName=\t*\tN\n"
)
LABCHART = LABCHART_HEADING + table("", AT / 1000, A, C, separator="\t")
BIOPAC = "a.acq\n0.5 msec/sample\n3 channels\nEMG\nmV\nForce\nkg\nRatio\n\n" + table(
    f"min,CH1,CH2,CH40,\n,{N} samples,{N} samples,{N} samples,", AT / 120000, A, B, C, padded([])
)
NORAXON = '"type","begin_time","frequency","count"\n"record",0,1500,120\n\n' + table(
    '"time","Activity","Marker","RT BICEPS (uV)"',
    (AT / 1500).round(5),
    padded(['"walk"']),
    padded([]),
    1000 * A,
)
SHIMMER = '"sep=\t"\n' + table(
    "S_Timestamp_Unix_CAL\tS_Battery_CAL\tS_ECG_EMG_Status1_CAL\tS_EMG_CH1_24BIT_CAL\n"
    "ms\tmV\tno_units\tmV",
    1.7e12 + AT * 1000 / 512,
    3700 + B,
    [128] * N,
    A,
    separator="\t",
)
BITALINO = table("", AT % 16, *[[1] * N] * 2, AT // 60, [0] * N, COUNTS, separator="\t")
DEVICE = {"column": ["nSeq", "I1", "I2", "O1", "O2", "A1"], "sampling rate": 100}
OPENSIGNALS = (
    f"# OpenSignals Text File Format\n# {json.dumps({'00:01': DEVICE})}\n# EndOfHeader\n{BITALINO}"
)
MIND_MONITOR = table(
    "TimeStamp,Delta_TP9,RAW_TP9,AUX_RIGHT,Gyro_X,HeadBandOn,Elements",
    [f"2020-01-01 12:00:00.{1000 * at // 256:03}" for at in AT],
    B,
    800 + 1000 * A,
    C,
    C,
    [1] * N,
)

LABVIEW = "LabVIEW Measurement\t\nSamples\t120\t\nY_Unit_Label\tVolts\t\n" + table(
    "X_Value\tEMG\tComment", AT / 1000, A / 1000, separator="\t"
)

EXPORTS = {
    "labview": (LABVIEW, 1000, {"EMG": 1000 * A}),
    "emgworks": (emgworks(), 1259.259, {"S1: EMG 1": 1000 * A}),
    "emgworks padded with zeros": (emgworks(0), 1259.259, {"S1: EMG 1": 1000 * A}),
    "emgworks with no labels": (emgworks(labels=False), 1259.259, {"S1: EMG 1": 1000 * A}),
    "discover": (DISCOVER, 2000, {"Left (1): EMG 1": 1000 * A, "Right (2): EMG 1": 1000 * B}),
    "vicon": (VICON, 2000, {"Left: EMG": 1000 * A, "Right: EMG": 1000 * B}),
    "labchart": (LABCHART, 1000, {"Biceps": 1000 * A}),
    "biopac": (BIOPAC, 2000, {"EMG": 1000 * A}),
    "noraxon": (NORAXON, 1500, {"RT BICEPS": 1000 * A}),
    "shimmer": (SHIMMER, 512, {"S_EMG_CH1_24BIT_CAL": 1000 * A}),
    "opensignals": (OPENSIGNALS, 100, {"A1": COUNTS}),
    "mind monitor": (MIND_MONITOR, 256, {"RAW_TP9": 800 + 1000 * A}),
}


@pytest.mark.parametrize("name", EXPORTS)
def test_an_export_gives_its_signal_at_its_rate(read_text, name):
    text, fs, channels = EXPORTS[name]
    for saved in (text, text.replace("\n", "\r\n")):
        recording = read_text(saved)
        assert (recording.fs, recording.gaps) == (pytest.approx(fs, rel=1e-6), [])
        assert recording.channel_names == list(channels)
        assert set(recording.units) == {"counts" if name == "opensignals" else "µV"}
        assert_close(recording.data, np.array(list(channels.values()), float))


@pytest.mark.parametrize("name", EXPORTS)
def test_a_damaged_export_gives_only_value_errors(tmp_path, damage, name):
    (path := tmp_path / "a.csv").write_text(EXPORTS[name][0][:900], "utf-8")
    damage(path, 0.15)


@pytest.mark.parametrize("filler", ["", 0])
def test_a_slower_stream_of_delsys_comes_at_its_own_rate(read_text, filler):
    motion = read_text(emgworks(filler), channels="S1: ACC.X 1")
    assert (motion.fs, motion.units) == (148.1481, ["g"])
    assert_close(motion.data[0], B[:14])
    with pytest.raises(ValueError, match="differ in rate"):
        read_text(emgworks(filler), channels=["S1: EMG 1", "S1: ACC.X 1"])


def test_labchart_comments_and_blocks(read_text):
    rows = table("", A, C, separator="\t").replace(f"{C[10]}\n", f"{C[10]}\t#* lift\n")
    with pytest.warns(UserWarning, match="1 gap"):
        recording = read_text(2 * (LABCHART_HEADING + rows))
    assert [gap.sample for gap in recording.gaps] == [N]
    assert recording.events == [rv.Event(0.01, "lift"), rv.Event(0.13, "lift")]
    with pytest.raises(ValueError, match="line 131"):
        read_text(LABCHART + LABCHART.replace("2.000 mV", "2.000 V"))


def test_mind_monitors_events_take_no_time(read_text):
    lines = MIND_MONITOR.splitlines(keepends=True)
    lines.insert(65, "2020-01-01 12:00:00.249,,,,,,/muse/elements/blink\n")
    recording = read_text("".join(lines))
    assert (recording.data.shape, recording.gaps) == ((1, N), [])
    assert recording.events == [rv.Event(0.25, "blink")]


@pytest.mark.parametrize("has_header", [True, False])
def test_unicorns_invalid_rows_are_a_gap(read_text, has_header):
    names = [f"EEG {n}" for n in range(1, 9)]
    names += [f"{sensor} {axis}" for sensor in ("Accelerometer", "Gyroscope") for axis in "XYZ"]
    header = ",".join([*names, "Battery Level", "Counter", "Validation Indicator"])
    valid = (AT // 10 != 5).astype(int)
    text = table(header * has_header, *[1000 * A] * 8, *[B] * 6, [80] * N, 1000 + AT, valid)
    with pytest.warns(UserWarning, match="1 gap"):
        recording = read_text(text)
    assert (recording.fs, recording.units, recording.gaps) == (250, ["µV"] * 8, [Gap(50, 0.04)])
    assert_close(recording.data[7], 1000 * A[valid == 1])


@pytest.mark.parametrize("header", ["", "\t".join(DEVICE["column"]) + "\n"])
def test_bitalino_with_no_heading(read_text, header):
    assert read_text(header + BITALINO, fs=100).data.tolist() == [COUNTS.tolist()]


def test_openvibe(read_text):
    codes, dates = ([value if at == 64 else "" for at in AT] for value in (769, 0.125))
    header = "Time:512Hz,Epoch,C3,Event Id,Event Date"
    recording = read_text(table(header, AT / 512, AT // 32, A, codes, dates))
    assert (recording.fs, recording.channel_names) == (512, ["C3"])
    assert [(event.onset, event.label) for event in recording.events] == [(0.125, "769")]


def test_openvibes_simultaneous_codes_and_early_layout(read_text):
    codes = ["769:786" if at == 64 else "" for at in AT]
    recording = read_text(table("Time:512Hz,Epoch,C3,Event Id", AT / 512, AT // 32, A, codes))
    assert [(e.onset, e.label) for e in recording.events] == [(0.125, "769"), (0.125, "786")]
    first, rest = table("", AT / 512, A, separator=";").split("\n", 1)
    recording = read_text(f"Time (s);C3;Sampling Rate\n{first};512\n{rest}")
    assert (recording.fs, recording.channel_names, recording.data.shape) == (512, ["C3"], (1, N))


@pytest.mark.parametrize("has_header", [True, False])
def test_unicorns_later_layout(read_text, has_header):
    header = ",".join(f"EEG {n}" for n in range(1, 9))
    header += ",ACC X,ACC Y,ACC Z,GYR X,GYR Y,GYR Z,CNT,BAT,VALID,DT,STATUS"
    extras = 1 + AT, [93.3] * N, (AT // 10 != 5) * 1, 4 + C, 7 * (AT == 25)
    with pytest.warns(UserWarning, match="1 gap"):
        recording = read_text(table(header * has_header, *[1000 * A] * 8, *[B] * 6, *extras))
    assert (recording.fs, recording.units, recording.gaps) == (250, ["µV"] * 8, [Gap(50, 0.04)])
    assert [(event.onset, event.label) for event in recording.events] == [(0.1, "7")]


def test_delsys_motion_with_no_units_and_trials_pasted_together(read_text):
    header = "X[s],IM 1: EMG 1 (IM),IM 1: Acc 1.X (IM),IM 1: Gyro 1.Z (IM),IM 1: Orientation.W 1"
    with pytest.warns(UserWarning, match="1 gap"):
        recording = read_text(table(header, AT % 70 / 50, A, B, B, C))
    assert (recording.channel_names, recording.data.shape) == (["IM 1: EMG 1 (IM)"], (1, N))


def test_vicons_devices_may_follow_a_long_section(read_text):
    paths = "Trajectories\n100\n,,A\nFrame,Sub Frame,X\n,,mm\n" + "1,0,2.5\n" * 600
    devices = "Devices\n2000\n,,EMG\nFrame,Sub Frame,Biceps\n,,mV\n"
    recording = read_text(paths + devices + table("", 1 + AT // 20, AT % 20, A))
    assert recording.fs == 2000
    assert_close(recording.data, [1000 * A])


@pytest.mark.parametrize("skipped", [0, 1])
def test_a_sample_spread_over_several_lines(read_text, skipped):
    lines = [
        f"12:00:{at / 100:06.3f} -> EMG{n}: {value + n}\n"
        for at, value in enumerate(COUNTS)
        for n in (1, 2)
    ]
    with warnings.catch_warnings(action="ignore" if skipped else "error"):
        recording = read_text("".join(lines[skipped:]))
    assert (recording.fs, recording.channel_names) == (100, ["EMG1", "EMG2"])
    assert np.array_equal(recording.data, COUNTS[skipped:] + np.c_[[1, 2]])


@pytest.mark.parametrize(
    "form", ["Time: {ms} ms, EMG: {x}\n", "12:00:{s:06.3f} -> {x}\n12:00:{s:06.3f} -> \n"]
)
def test_serial_lines_with_a_time(read_text, form):
    recording = read_text("".join(form.format(ms=10 * n, s=n / 100, x=COUNTS[n]) for n in AT))
    assert (recording.fs, recording.data.tolist()) == (100, [COUNTS.tolist()])


def test_a_muscle_called_fs_is_signal(read_text):
    assert read_text(table("FS,ED", A, B), fs=100).channel_names == ["FS", "ED"]


def test_a_table_that_begins_in_the_middle_of_a_line(read_text):
    with pytest.warns(UserWarning, match="left out 1 line .* line 1$"):
        assert read_text("2,30\n" + table("", A, B, C), fs=100).data.shape == (3, N)


def board_rows(width, signal, fs, clock=-2, counter=0):
    rows = np.zeros((N, width))
    rows[:, counter], rows[:, clock] = AT, 1.7e9 + AT / fs
    rows[:, signal] = np.random.default_rng(0).normal(0, 50, (N, len(signal))).round()
    return rows


@pytest.mark.filterwarnings("ignore:pkg_resources")
def test_every_board_that_brainflow_describes(tmp_path):
    shim = pytest.importorskip("brainflow.board_shim")
    seen = set()
    for board in shim.BoardIds:
        about = shim.BoardShim.get_board_descr(board.value) if board.value >= -1 else {}
        kinds = ("eeg_channels", "emg_channels", "ecg_channels", "eog_channels")
        signal = sorted({row for kind in kinds for row in about.get(kind, [])})
        fs, width = about.get("sampling_rate"), about.get("num_rows")
        # Later releases may add boards.
        if not signal or width not in {own.width for own in BOARDS}:
            continue
        if (key := (width, len(signal), fs, board.name[:3])) in seen:
            continue
        seen.add(key)
        rows = board_rows(
            width, signal, fs, about["timestamp_channel"], about["package_num_channel"]
        )
        expected = rows[:, signal].T.copy()
        if board.name.startswith("ANT_NEURO"):
            rows[:, signal] /= 1e6
        np.savetxt(tmp_path / "a.csv", rows, "%f", "\t")
        recording = rv.read(tmp_path / "a.csv")
        unit = "counts" if board.name.startswith(("GFORCE", "SHIMMER")) else "µV"
        assert (recording.fs, set(recording.units)) == (fs, {unit}), board.name
        np.testing.assert_allclose(recording.data, expected, err_msg=board.name)
    assert len(seen) > 35


def test_brainflows_rows_saved_by_other_means(read_text):
    rows = board_rows(32, range(1, 17), 125)
    numbered = ",".join(map(str, range(32)))
    for text in (
        table(numbered, *rows.T),
        table(f",{numbered}", AT, *rows.T),
        table("", *rows.T[:-1]),
    ):
        recording = read_text(text)
        assert recording.fs == 125
        assert_close(recording.data, rows[:, 1:17].T)
    muse = board_rows(8, range(1, 5), 256)
    assert_close(read_text(table("", *muse.T)).data, muse[:, 1:5].T)
    labelled = table("", *rows.T, AT // 60)
    recording = read_text(labelled, label_column=-1)
    assert (len(recording.data), [e.label for e in recording.events]) == (16, ["0", "1"])
    with pytest.warns(UserWarning, match="label_column="):
        assert len(read_text(labelled).data) == 16


@pytest.mark.parametrize(
    ("line", "names", "units"),
    [
        ("raw:{},env:{}", ["raw", "env"], ["", ""]),
        ("Sensor 1: {}\tSensor 2: {}", ["Sensor 1", "Sensor 2"], ["", ""]),
        ("ch1 = {} uV | ch2 = {} uV", ["ch1", "ch2"], ["µV", "µV"]),
    ],
)
def test_labelled_serial_lines(read_text, line, names, units):
    text = "Ready\n" + "".join(line.format(a, -a) + "\r\n" for a in COUNTS)
    recording = read_text(text, fs=100)
    assert (recording.channel_names, recording.units) == (names, units)
    assert recording.data.tolist() == [COUNTS.tolist(), (-COUNTS).tolist()]


@pytest.mark.parametrize("line", ["{} -> {},7", "{} -> a:{} b:7", "[{}] {} 7"])
def test_a_monitors_stamps_give_the_rate_across_midnight(read_text, line):
    times = [f"23:59:59.{at + 50}0" for at in range(50)]
    times += [f"00:00:00.{at:02}0" for at in range(N - 50)]
    recording = read_text("".join(map((line + "\n").format, times, COUNTS)))
    assert (recording.fs, recording.gaps) == (100, [])
    assert recording.data.tolist() == [COUNTS.tolist(), [7] * N]


def test_a_terminals_log_with_a_cut_start_a_message_and_a_broken_line(read_text):
    lines = [f"{a},{a + 1}" for a in COUNTS]
    lines[0], lines[40] = lines[0][2:], "51"
    lines.insert(80, "battery at 80%")
    banner = "=~=~=~=~=~=~=~=~=~=~=~= PuTTY log 2024.01.02 10:00:00 =~=~=~=~=~=~=~=~=~=~=~="
    with pytest.warns(UserWarning, match="left out 3 lines .* line 2|1 gap"):
        recording = read_text("\n".join([banner, *lines, ""]), name="a.log", fs=100)
    assert recording.data[0].tolist() == np.delete(COUNTS, [0, 40]).tolist()
    assert recording.gaps == [Gap(39, 0.01)]


@pytest.mark.parametrize(
    ("name", "options", "fs", "shape", "gaps"),
    [
        ("delsys_emgworks.csv", {}, 1259.259, (1, 630), []),
        ("rate_with_exponent.csv", {}, 1259.259, (2, 300), []),
        ("brainflow_cyton_bursts.csv", {}, 250, (8, 600), []),
        ("daisy_stamps_125.csv", {}, 125, (2, 2250), [375, 750, 1125, 1500, 1875, 1937]),
        ("bf_duplicates.csv", {}, 125, (16, 300), []),
        ("unicorn_recorder.csv", {}, 250, (8, 490), [200]),
        ("opensignals_bitalino.txt", {}, 1000, (1, 1000), []),
        ("time_column_X_s.csv", {}, 2000, (1, 300), []),
        ("arduino_millis_named.csv", {}, 200, (1, 500), []),
        ("seconds_then_counter.csv", {"fs": 250}, 250, (2, 9258), [5667]),
        ("bf_ganglion_wifi.csv", {}, 1600, (4, 600), []),
        ("bf_brainbit.csv", {}, 250, (4, 600), []),
        ("brainflow_daisy_plus_label.csv", {"label_column": -1}, 125, (16, 600), []),
        ("bf_ganglion_lost_packets.csv", {}, 200, (4, 600), [300]),
        ("mind_monitor.csv", {}, 256, (4, 512), []),
        ("iso_timestamps.csv", {}, 250, (2, 600), [300]),
        ("vicon_devices.csv", {}, 2000, (2, 400), []),
        ("arduino_labelled.txt", {"fs": 100}, 100, (2, 300), []),
        ("arduino_monitor_stamps.txt", {}, 100, (1, 300), []),
        ("putty_serial.log", {"fs": 100}, 100, (1, 300), []),
        ("rate_colon_equals.txt", {}, 1000, (1, 300), []),
        ("unit_upper_case.csv", {}, 200, (2, 60), []),
        ("one_blank_time.csv", {}, 200, (2, 60), []),
    ],
)
def test_awkward_samples(recordings, name, options, fs, shape, gaps):
    with warnings.catch_warnings(action="ignore"):
        recording = rv.read(recordings / "awkward_files" / name, **options)
    assert (recording.fs, recording.data.shape) == (fs, shape)
    assert [gap.sample for gap in recording.gaps] == gaps
