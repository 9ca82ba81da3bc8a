"""Rates, units and columns against the other evidence in a file."""

import numpy as np
import pytest
from support import assert_close
from support.tables import table

import ranvier as rv
from ranvier._data.events import Gap

RNG = np.random.default_rng(0)
AT = np.arange(600)
A, B = RNG.normal(0, 30, (2, 600)).round(2)
ROWS = table("a,b", A[:40], B[:40])


def in_bursts(n, fs, size, apart=0.0007):
    """As a dongle delivers them: all at once, when the last of them has been taken."""
    at = np.arange(n)
    jitter = np.random.default_rng(1).uniform(0, 0.2 * apart, n)
    return 1.7e9 + at // size * size / fs + at % size * apart + jitter


@pytest.mark.parametrize(
    ("line", "fs"),
    [
        ("# Sampling frequency: 1.259259e+003", 1259.259),
        ("# Sampling Rate (Hz):= 1000.00", 1000),
        ("# sample rate: 2,048 Hz", 2048),
        ("# sample rate: 2,048.5", 2048.5),
        ("# sample rate: 1.259,25 Hz", 1259.25),
        ("# Sampling rate = 2 000 Hz", 2000),
        ("# Sampling rate = 2'000", 2000),
        ("# fs=250,000", 250),
        ("# fs=173,61", 173.61),
        ("# fs=1.000", 1),
        ("# fs_Hz=250", 250),
        ("# Sampling.Rate [kHz]: 1.024", 1024),
        ("# device.eeg.samplingRate = 500", 500),
        ('# {"sampling_rate": 512, "n": 2}', 512),
        ("# accel_sample_rate: 50, emg_sample_rate: 200", 200),
        ("Sampling rate,2000", 2000),
        ("Sampling rate,200,200", 200),
        ("Sample Rate (Hz)\t512", 512),
        ("Rate: 1500 Hz", 1500),
        ("# frequency: 13 Hz, gyro_fs: 250, downsample_rate: 4, fs: 128", 128),
        ("# IMU sample rate: 50; sample rate: 200", 200),
        ("# sampled at 2 kHz", 2000),
        ("# Sampling interval: 0.5 ms", 2000),
        ("# fs = 128 kept as it was", 128),
    ],
)
def test_spellings_of_a_stated_rate(read_text, line, fs):
    recording = read_text(f"{line}\n{ROWS}")
    assert (recording.fs, recording._origins["rate"]) == (fs, "its header")
    assert (recording.channel_names, recording.data.shape) == (["a", "b"], (2, 40))


def test_a_rate_that_may_mean_two_things(read_text):
    text = "# fs: 1,024\n" + table("a", A.astype(int))
    with pytest.warns(UserWarning, match="may mean 1024 or 1.024 Hz"):
        assert read_text(text).fs == 1024
    assert read_text(text, fs=1.024).fs == 1.024
    assert read_text("# fs: 1.024\na;b\n1,5;2\n2,25;3\n").fs == 1024


def test_a_stated_rate_that_the_stamps_contradict(read_text):
    text = "# fs: 250\n" + table("time (s),a", AT / 125, A)
    with pytest.warns(UserWarning, match="250 Hz, but its timestamps show about 125 Hz"):
        recording = read_text(text)
    assert (recording.fs, recording.gaps) == (125, [])
    assert recording._origins["rate"] == "the column 'time (s)'"
    assert read_text(text, fs=125).fs == 125
    with pytest.warns(UserWarning, match="fs is used"):
        assert read_text(text, fs=250).fs == 250
    with pytest.raises(ValueError, match="sampled at 250 Hz, not 125"):
        read_text("# fs: 250\n" + table("time (s),a", AT / 250, A), fs=125)


@pytest.mark.parametrize(("size", "apart"), [(120, 0.0007), (120, 0), (50, 1e-5), (12, 1e-4)])
def test_a_short_clip_stamped_in_bursts(read_text, size, apart):
    text = table("timestamp,a", in_bursts(600, 250, size, apart)[7:-9], A[7:-9])
    for options in ({}, {"fs": 250}):
        recording = read_text(text, **options)
        assert (recording.fs, recording.gaps) == (250, [])


@pytest.mark.parametrize("n", [100, 200])
def test_too_few_bursts_give_no_silent_rate_and_never_refuse_fs(read_text, n):
    text = table("timestamp,a", in_bursts(n, 250, 120), A[:n])
    with pytest.raises((ValueError, UserWarning), match=r"give .* as fs"):
        read_text(text)
    assert read_text(text, fs=250).fs == 250


def test_a_clip_is_right_or_names_fs_however_its_packets_come(read_text):
    rng, n_right, doubts = np.random.default_rng(0), 0, []
    for _ in range(150):
        fs, n, size = (
            rng.choice(own) for own in ([125, 128, 250, 256], [60, 150, 600], [2, 4, 8, 32])
        )
        packets = AT[:n] // size
        arrivals = packets * size / fs + rng.exponential(0.002, n)[packets] + AT[:n] % size * 2e-4
        text = table("timestamp,a", 1.7e9 + np.maximum.accumulate(arrivals), A[:n])
        try:
            assert read_text(text).fs == fs
            n_right += 1
        except (ValueError, UserWarning) as doubt:
            doubts.append(str(doubt))
    assert all("as fs" in doubt for doubt in doubts)
    assert n_right > 15


def test_a_coarse_clock_that_seems_to_lose_samples(read_text):
    ticks = np.ceil(np.arange(4000) / 128 / 0.0075) * 0.0075
    with pytest.raises(UserWarning, match=r"133\.3+ Hz or else about 128 Hz"):
        read_text(table("timestamp,a", 1.7e9 + ticks, np.resize(A, 4000)))


def test_uneven_stamps_only_warn_against_fs(read_text):
    with pytest.warns(UserWarning, match="about 250.* Hz, not 200 Hz; fs is used"):
        assert read_text(table("timestamp,a", in_bursts(600, 250, 12), A), fs=200).fs == 200


def test_a_counter_tells_hitches_from_losses(read_text):
    steps = RNG.uniform(0.006, 0.0096, 600)
    steps[50::80] = 0.024
    stamps = 1.7e9 + np.cumsum(steps) * 4.8 / steps.sum()
    assert read_text(table("", 2 * AT % 256, A, stamps)).fs == 125
    with pytest.warns(UserWarning, match="125 Hz or else about 12[78]|gaps") as caught:
        read_text(table("", A, stamps))
    assert "or else" in str(caught[0].message)


def test_doubled_rows(read_text):
    twice = AT // 2
    with pytest.warns(UserWarning, match="each row is doubled"):
        recording = read_text(table("time,a", twice / 125, A[twice]))
    assert (recording.fs, recording.data[0].tolist()) == (125, A[:300].tolist())
    pairs = read_text(table("time,a", twice / 100, A))  # two samples to a packet
    assert (pairs.fs, pairs.data.shape) == (200, (1, 600))


@pytest.mark.parametrize(
    "form", ["2020-01-31T23:59:{:06.3f}Z", "31/01/2020 11:59:{:06.3f} PM", "9:05:{:.3f}"]
)
def test_times_as_text(read_text, form):
    seconds = AT / 250 + 0.4 * (AT >= 300)
    with pytest.warns(UserWarning, match="1 gap"):
        recording = read_text(table("when,a", map(form.format, seconds), A))
    assert (recording.fs, recording.channel_names, recording.gaps) == (250, ["a"], [Gap(300, 0.4)])


@pytest.mark.parametrize("blank", [0, 30, 599])
def test_a_blank_time(read_text, blank):
    times = ["" if at == blank else at / 200 for at in AT]
    with pytest.warns(UserWarning, match=f"one is line {blank + 2}$"):
        recording = read_text(table("time,a", times, A))
    assert (recording.fs, recording.data.shape, recording.gaps) == (200, (1, 600), [])


@pytest.mark.parametrize(
    ("name", "per_second"),
    [("millis", 1e3), ("micros()", 1e6), ("X [s]", 1), ("elapsedMs", 1e3), ("Time (us)", 1e6)],
)
def test_clocks_by_other_names(read_text, name, per_second):
    recording = read_text(table(f"{name},a", 15 + AT * per_second / 200, A))
    assert (recording.fs, recording.channel_names) == (200, ["a"])


def test_a_name_and_values_together_leave_a_column_out(read_text):
    header = "packet_id,D2,button,subject,D1,frame,sample_value"
    recording = read_text(table(header, AT % 256, AT // 90 % 2, 0 * AT, AT // 300, A, AT, B), fs=9)
    assert recording.channel_names == ["D1", "sample_value"]


def test_an_unnamed_counter_after_a_clock(read_text):
    kept = np.delete(AT, range(300, 335))
    text = table("", in_bursts(600, 250, 120)[kept] - 1.7e9 + 59, kept % 256, A[kept], B[kept])
    with pytest.warns(UserWarning, match="1 gap"):
        recording = read_text(text, fs=250)
    assert (len(recording.data), recording.gaps) == (2, [Gap(300, 35 / 250)])


@pytest.mark.parametrize(
    ("values", "look"),
    [(AT % 100, "counter"), (AT * 3.3, "clock"), (AT // 100 % 3, "flag"), (AT // 3 % 2, "flag")],
)
def test_values_alone_only_warn(read_text, values, look):
    text = table("a,b", A, values)
    with pytest.warns(UserWarning, match=f"'b' looks like a {look}.*channels="):
        assert read_text(text, fs=100).channel_names == ["a", "b"]
    read_text(text, fs=100, channels=["a", "b"])


@pytest.mark.parametrize(
    ("name", "gain"),
    [
        ("A (MV)", 1e3),
        ("A (\u039cV)", 1),
        ("A [Volts]", 1e6),
        ("A_UV", 1),
        ('"A,mV"', 1e3),
        ("A\uff08mV\uff09", 1e3),
    ],
)
def test_spellings_of_a_unit(read_text, name, gain):
    recording = read_text(table(f"{name},B", A / gain, B), fs=100)
    assert (recording.channel_names[0], recording.units[0]) == ("A", "µV")
    assert_close(recording.data[0], A)


@pytest.mark.parametrize(
    ("name", "values", "fault"),
    [
        ("EMG (uV)", A / 1e6, "too little"),
        ("EMG (uV)", 4.2 + A / 1e3, "too little"),
        ("EMG (V)", A, "too much for EEG or EMG"),
        ("C3 (mV)", A, "too much for EEG;"),
    ],
)
def test_an_implausible_size_warns_until_units_are_given(read_text, name, values, fault):
    with pytest.warns(UserWarning, match=f"{fault}.*units="):
        read_text(table(name, values), fs=100)
    recording = read_text(table(name, values), fs=100, units="mV")
    assert (recording.units, recording._origins["units"]) == (["µV"], "units=")
    assert_close(recording.data[0], 1000 * values)


def test_offsets_drift_and_amplified_emg_are_plausible(read_text):
    read_text(table("C3 (uV),C4 (uV)", 4200 + A, 61000 + 200 * AT + B), fs=100)
    read_text(table("EMG (V)", 1.65 + A / 100), fs=100)


def test_units_apply_to_the_signal_only(read_text):
    text = table("a,b (V),grip (%),accel_x", A, B, A, B)
    recording = read_text(text, fs=100, units="mV", channels=["a", "b", "grip", "accel_x"])
    assert recording.units == ["µV", "µV", "%", ""]
    assert_close(recording.data, [1000 * A, 1000 * B, A, B])
    assert read_text(text, fs=100, units="counts").units == ["counts", "counts", "%"]


def test_units_replace_the_nominal_gain_of_a_thinkgear(tmp_path):
    (path := tmp_path / "a.bytes").write_bytes(b"\xaa\xaa\x04\x80\x02\x00\x05\x78" * 3)
    assert rv.read(path, units="counts").data.tolist() == [[5, 5, 5]]


def test_bursts_stamped_to_the_millisecond(read_text):
    stamps = 1_700_000_000_000 + AT // 60 * 480 + AT % 60 // 2
    assert read_text(table("timestamp,a", stamps, A)).fs == 125


def test_a_guessed_or_wandering_clock_never_refuses_fs(read_text):
    wandering = np.cumsum(np.random.default_rng(0).choice([5, 6], 600))
    for text in (table("", 1503 + 4 * AT, A), table("millis,a", wandering, A)):
        with pytest.warns(UserWarning, match="not 200 Hz; fs is used"):
            assert read_text(text, fs=200).data.shape == (1, 600)


def test_a_column_of_the_rate(read_text):
    recording = read_text(table("a,Sampling Rate", A, [512, *[""] * 599]))
    assert (recording.fs, recording.channel_names) == (512, ["a"])


def test_a_flat_electrode_is_no_digital_pin(read_text):
    assert read_text(table("Cz,O1", A, 0 * AT), fs=100).channel_names == ["Cz", "O1"]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("t,a,b\n1:00:00.0,#DIV/0!,2.5\n1:00:00.1,1,2\n1:00:00.2,1,2\n", "line 2 .*#DIV"),
        ("t,a\n1:00:00.0,1\n1:00:00.1,1\nTotal,2\n", "line 4 has 'Total'"),
        ("millis\ta\n1,503\t1\n1,508\t2\n1,513\t1\n", "decimals or thousands"),
        ("millis;a\n1.503;1\n1.508;2\n1.513;1\n", "unit may be misread"),
    ],
)
def test_faults_beside_times_are_named(read_text, text, cause):
    with pytest.raises((ValueError, UserWarning), match=cause):
        read_text(text)


def test_units_are_applied_once_to_a_column_that_was_left_out(read_text):
    text = table("a,trigger (V)", A, AT // 300)
    assert read_text(text, fs=100, units="mV", channels="trigger").data.max() == 1000
