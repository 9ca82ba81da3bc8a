"""EDF and BDF files as other recorders write them, built byte by byte."""

import numpy as np


def _fields(width, *values):
    return b"".join(str(value).encode().ljust(width) for value in values)


def write_edf(path, signals, seconds, *, notes=None, kind="", units=None, limits=None):
    """``signals`` has each name's integers, and ``notes`` each second's annotations.

    ``limits`` has the physical range of those whose gain is not 1.
    """
    width = 3 if path.suffix == ".bdf" else 2
    full = -(2 ** (8 * width - 1)), 2 ** (8 * width - 1) - 1
    parts = {
        name: np.asarray(x, "<i4").view("u1").reshape(-1, 4)[:, :width].reshape(seconds, -1)
        for name, x in signals.items()
    }
    if notes:
        text = b"".join(note.encode().ljust(120, b"\0") for note in notes)
        parts["EDF Annotations"] = np.frombuffer(text, "u1").reshape(seconds, -1)
    n = len(parts)
    ranges = [(limits or {}).get(name, full) for name in parts]
    header = [
        b"\xffBIOSEMI" if width == 3 else _fields(8, 0),
        _fields(80, "X", "X"),
        _fields(8, "01.01.20", "00.00.00", 256 * (n + 1)),
        _fields(44, kind),
        _fields(8, seconds, 1),
        _fields(4, n),
        _fields(16, *parts),
        _fields(80, "") * n,
        _fields(8, *((units or {}).get(name, "uV") for name in parts)),
        _fields(8, *(low for low, _ in ranges), *(high for _, high in ranges)),
        _fields(8, *[full[0]] * n, *[full[1]] * n),
        _fields(80, "") * n,
        _fields(8, *(part.shape[1] // width for part in parts.values())),
        _fields(32, "") * n,
    ]
    path.write_bytes(b"".join(header) + np.hstack([*parts.values()]).tobytes())
    return path
