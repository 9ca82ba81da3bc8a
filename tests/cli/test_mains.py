import numpy as np
import pytest
from scipy import signal
from support import noise

import ranvier as rv
from ranvier.cli import main
from ranvier.cli._mains import find_hum


def found(x, fs):
    return {hum.frequency: list(hum.shares) for hum in find_hum(rv.Recording(x, fs))}


def sine(frequency, fs, n):
    return np.sqrt(2) * np.sin(2 * np.pi * frequency * np.arange(n) / fs + 1)


@pytest.mark.parametrize("fs", [125, 128, 200, 1000 / 3, 2048])
@pytest.mark.parametrize("frequency", [50, 60, 49.7, 60.25])
@pytest.mark.parametrize("scale", [1e-6, 1])
def test_hum_is_found_under_an_offset_drift_and_wild_samples(fs, frequency, scale):
    n = round(20 * fs)
    x = noise(3, n) + 4200 + 30 * sine(0.1, fs, n)
    x[1] += sine(frequency, fs, n)
    x[1, [n // 3, n // 2]] = 1e6, np.nan
    [hum] = find_hum(rv.Recording(scale * x, fs))
    assert (hum.frequency, list(hum.shares)) == (round(frequency), ["ch2"])
    assert hum.shares["ch2"] == pytest.approx(0.55, abs=0.1)


@pytest.mark.parametrize("seconds", [0.2, 1, 2, 3, 6, 30])
def test_noise_is_not_hum_at_any_length(seconds):
    assert found(noise(500, round(128 * seconds)), 128) == {}


def test_a_second_of_plain_hum_is_enough():
    assert found(noise(1, 250) + 3 * sine(60, 250, 250), 250) == {60: ["ch1"]}


def test_neighbouring_lines_edges_of_bands_and_dead_channels_are_not_hum():
    x = noise(7, 5000)
    x[0] += 5 * sine(48, 250, 5000)
    x[1] += 5 * sine(55, 250, 5000)
    x[2] = signal.sosfilt(signal.ellip(10, 1, 80, [45, 50], "band", fs=250, output="sos"), x[2])
    x[3:] = np.array([[0], [0.1], [np.nan], [np.inf]])
    assert found(x, 250) == {}


@pytest.mark.parametrize(("fs", "frequency"), [(100, 50), (100, 60), (120, 60), (80, 50)])
def test_nothing_is_claimed_at_or_above_nyquist(fs, frequency):
    assert found(noise(1, 2000) + 9 * sine(frequency, fs, 2000), fs) == {}


def test_info_names_the_frequency_and_the_channels(tmp_path, capsys):
    x = noise(3, 2500)
    for amplitude in (0, 2):
        x[::2] += amplitude * sine(50, 250, 2500)
        rv.write(rv.Recording(x, 250, ["C3", "Cz", "C4"]), tmp_path / "a.edf", overwrite=True)
        assert main(["info", str(tmp_path / "a.edf")]) == 0
        lines = [line for line in capsys.readouterr().out.splitlines() if "hum" in line]
        assert len(lines) == bool(amplitude)
    assert ("at 50 Hz" in lines[0], lines[0].endswith("in C3, C4")) == (True, True)


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("physionet_imagery/S001R04.edf", {}),
        ("p300_bci2000/eeg3_1.dat", {}),
        ("physionet_imagery/S005R04.edf", {60: 64}),
        ("formats/text/openbci_gui_v6.txt", {60: 8}),
    ],
)
def test_real_recordings(recordings, name, expected):
    hums = find_hum(rv.read(recordings / name))
    assert {hum.frequency: len(hum.shares) for hum in hums} == expected
