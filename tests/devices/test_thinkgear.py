import os
import threading
from contextlib import suppress

import numpy as np
import pytest
from support.sources import collect, joined, thinkgear_frame, thinkgear_samples

import ranvier as rv
from ranvier._base import clock

pytest.importorskip("serial")
tty = pytest.importorskip("tty")

GAIN = 0.2197265625


class Port:
    """The far end of a pseudo-terminal."""

    def __init__(self):
        self.far, self.near = os.openpty()
        tty.setraw(self.near)
        self.name = os.ttyname(self.near)

    def start(self, work):
        self.thread = threading.Thread(target=work, daemon=True)
        self.thread.start()

    def send(self, data):
        view = memoryview(data)
        while view:
            view = view[os.write(self.far, view) :]


@pytest.fixture
def port():
    made = Port()
    yield made
    for end in (made.far, made.near):
        with suppress(OSError):
            os.close(end)


@pytest.fixture
def no_silences(stepped_clock):
    """Time stands still, so that a stall of this machine is not taken for a loss."""
    stepped_clock(1)


def played(port, data, n_samples):
    with rv.devices.source(f"thinkgear:{port.name}") as source:
        assert (source.fs, source.channel_names, source.units) == (512, ["Fp1"], ["µV"])
        port.start(lambda: port.send(data))
        return joined(collect(source, n_samples))[0], source.poor_signal


@pytest.mark.filterwarnings("ignore:the headset has no contact")
def test_the_real_capture_whole_and_damaged(port, recordings, no_silences):
    capture = (recordings / "formats/thinkgear/baseline.bytes").read_bytes()
    raw = np.frombuffer(capture, np.uint8).astype(int)
    starts = np.flatnonzero(
        (np.lib.stride_tricks.sliding_window_view(raw[:-3], 5) == [170, 170, 4, 128, 2]).all(1)
    )
    expected = (raw[starts + 5] << 8 | raw[starts + 6]).astype(np.int16) * GAIN
    signal, contact = played(port, capture, 165_093)
    assert (len(signal), contact is None) == (165_093, False)
    np.testing.assert_array_equal(signal, expected)

    rng, hit = np.random.default_rng(0), np.arange(100, 165_000, 331)
    raw[starts[hit] + rng.integers(3, 8, len(hit))] ^= rng.integers(1, 256, len(hit))
    expected[hit] = np.nan
    np.testing.assert_array_equal(
        played(port, raw.astype(np.uint8).tobytes(), 165_093)[0], expected
    )


def test_each_loss_of_contact_is_warned_of_and_status_frames_lose_nothing(port, no_silences):
    status = bytes.fromhex("AAAA02BA0441 AAAA02BC043F")
    contacts = [0, 80, 200, 200, 26, 200]
    stream = b"".join(thinkgear_frame(2, n) + status + thinkgear_samples([n]) for n in contacts)
    with pytest.warns(UserWarning, match=r"no contact with the skin \(poor_signal 200") as caught:
        signal, contact = played(port, stream, 6)
    assert ((signal / GAIN).tolist(), contact, len(caught)) == (contacts, 200, 2)


def test_a_burst_in_pieces_loses_nothing_and_a_silence_does(port, no_silences):
    def send(n_samples, seconds):
        clock.sleep(seconds)
        port.send(thinkgear_samples([1] * n_samples))
        while source._port.in_waiting < 8 * n_samples:
            pass
        return source.receive(0)

    with rv.devices.source(f"thinkgear:{port.name}") as source:
        steady = [(16, 1 / 32)] * 16
        script = [*steady, (8, 0.5), (120, 0.001), (128, 0.001), *steady, (16, 17 / 32), *steady]
        blocks = [block for step in script for block in send(*step)]
    assert sum(block.data.size for block in blocks) == sum(n for n, _ in script)
    assert [block.lost for block in blocks if block.lost] == [pytest.approx(256, abs=1)]


def test_unplugging(port):
    with rv.devices.source("thinkgear:" + port.name) as source:
        assert source.read(0).data.shape == (1, 0)
        os.close(port.far)
        port.far = -1
        with pytest.raises(ConnectionError, match="has gone"):
            source.read()
    with pytest.raises(OSError, match="absent"):
        rv.devices.source(f"thinkgear:{port.name}absent").open()


@pytest.mark.parametrize(
    ("options", "request_"), [("dongle=true", b"\xc2"), ("headset=12AB", b"\xc0\x12\xab")]
)
def test_the_dongle_is_paired_and_released(port, options, request_, no_silences):
    heard = []

    def dongle():
        heard.append(os.read(port.far, 9))
        port.send(thinkgear_frame(0xD4, 1, 0))
        heard.append(os.read(port.far, 9))
        port.send(thinkgear_frame(0xD4, 1, 1) + thinkgear_frame(0xD0, 2, 0x12, 0xAB))

    port.start(dongle)
    with rv.devices.source(f"thinkgear:{port.name},{options}") as source:
        port.send(thinkgear_samples([1, 2, 3]) + thinkgear_frame(0xD2, 2, 0x12, 0xAB))
        assert joined(collect(source, 3)).tolist() == [[GAIN, 2 * GAIN, 3 * GAIN]]
        with pytest.raises(ConnectionError, match="lost the headset"):
            source.read(30)
    assert [*heard, os.read(port.far, 9)] == [b"\xc1", request_, b"\xc1"]


def test_a_dongle_that_finds_nothing_or_is_none(port):
    def dongle():
        for answer in (thinkgear_frame(0xD4, 1, 0), thinkgear_frame(0xD1, 0)):
            os.read(port.far, 9)
            port.send(answer)

    port.start(dongle)
    with pytest.raises(ConnectionError, match="found no such headset"):
        rv.devices.source(f"thinkgear:{port.name},dongle=true").open()
    with pytest.raises(TimeoutError, match="did not answer as a dongle"):
        rv.devices.source(f"thinkgear:{port.name},dongle=true,timeout=0.05").open()
