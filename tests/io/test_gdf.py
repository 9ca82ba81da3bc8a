import struct

import numpy as np
import pytest
from support import assert_close

import ranvier as rv
from ranvier._data.events import Gap
from ranvier._io.external import gdf
from ranvier._io.shared.request import Request

COUNTS = np.random.default_rng(0).integers(-500, 500, (2, 200))
STEP = 0.1


def write(path, counts=COUNTS, *, version="1.25", unit=b"uV", code=0, events=None, **odd):
    """At 100 Hz. ``events`` are a rate, then (position, code) pairs; None leaves the table out."""
    n, old, extra = len(counts), version < "1.90", odd.get("extra", b"")
    fixed = bytearray(f"GDF {version}".encode().ljust(256, b"\0"))
    size = 256 * (n + 1) + len(extra)
    struct.pack_into("<q", fixed, 184, size if old else size // 256)
    struct.pack_into("<qIII", fixed, 236, odd.get("records", counts.shape[1] // 10), 1, 10, n)
    if version >= "2.21":
        struct.pack_into("<d", fixed, 244, 0.1)
    fields = [b"".join(f"C{at}".encode().ljust(16) for at in range(n)), bytes(80 * n)]
    fields.append(unit.ljust(8) * n if old else unit.ljust(6) * n + struct.pack("<H", code) * n)
    fields += [struct.pack("<d", end * STEP) * n for end in (-32768, 32767)]
    fields += [struct.pack("<q" if old else "<d", end) * n for end in (-32768, 32767)]
    fields += [bytes(80 * n), struct.pack("<I", 10) * n, struct.pack("<I", 3) * n, bytes(32 * n)]
    records = counts.reshape(n, -1, 10).transpose(1, 0, 2).astype("<i2").tobytes()
    table = b""
    if events:
        rate, *pairs = events
        short, long = (
            (rate, struct.pack("<I", len(pairs))) if old else (len(pairs), np.float32(rate))
        )
        table = b"\1" + short.to_bytes(3, "little") + bytes(memoryview(long))
        positions, codes = np.transpose(pairs)
        table += positions.astype("<u4").tobytes() + codes.astype("<u2").tobytes()
    path.write_bytes(bytes(fixed) + b"".join(fields) + extra + records + table)
    return path


@pytest.mark.parametrize(
    ("stated", "unit", "gain"),
    [
        ({"unit": b"\xb5V"}, "µV", 1),
        ({"unit": "µV".encode()}, "µV", 1),
        ({"unit": b"mV"}, "µV", 1e3),
        ({"unit": b"%"}, "%", 1),
        ({"unit": b""}, "", 1),
        ({"version": "1.99", "unit": b"", "code": 4276}, "µV", 1e-3),
        ({"version": "2.10", "unit": b"\xb5V"}, "µV", 1),
        ({"version": "2.51", "code": 4275, "extra": bytes(256)}, "µV", 1),
        ({"version": "2.10", "code": 4274}, "µV", 1e3),
        ({"records": -1}, "µV", 1),
    ],
)
def test_headers_of_every_version_without_events(tmp_path, stated, unit, gain):
    recording = gdf.read(Request(write(tmp_path / "a.gdf", **stated)))
    assert (recording.fs, recording.units, recording.events) == (100, [unit] * 2, [])
    assert_close(recording.data, COUNTS * STEP * gain)


@pytest.mark.parametrize("version", ["1.25", "2.10"])
def test_a_stated_unit_leaves_the_numbers_alone(tmp_path, version):
    request = Request(write(tmp_path / "a.gdf", version=version, unit=b"mV", code=4274), units="uV")
    assert_close(gdf.read(request).data, COUNTS * STEP)


@pytest.mark.parametrize("version", ["1.25", "2.10"])
def test_events_may_have_a_rate_of_their_own(tmp_path, version):
    for rate in (100, 1000):
        path = write(tmp_path / "a.gdf", version=version, events=[rate, (rate + 1, 769)])
        assert [(e.onset, e.label) for e in rv.read(path).events] == [(1, "769")]


def test_missing_values_are_a_gap_and_clipping_is_not(tmp_path):
    counts = COUNTS.copy()
    counts[:, 50:80] = counts[0, 100:130] = counts[:, 150] = -32768
    path = write(tmp_path / "a.gdf", counts, events=[100, (101, 770)])
    with pytest.warns(UserWarning, match="1 gap"):
        recording = rv.read(path, channels=["C0"])
    assert (recording.gaps, recording.events[0].onset) == ([Gap(50, 0.3)], 0.7)
    assert_close(recording.data[0], np.delete(counts[0], np.s_[50:80]) * STEP)


def test_damage(tmp_path, damage):
    damage(write(tmp_path / "a.gdf", COUNTS[:, :20], events=[100, (5, 769)]), 0.3)
