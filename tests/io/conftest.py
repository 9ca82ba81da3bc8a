import os
import random
import re
import warnings

import pytest

import ranvier as rv

ROUNDS = int(os.environ.get("RANVIER_MUTATIONS", "120"))
AWKWARD = [b"\0", b"\xff\xff\xff\x7f", b"\xff" * 8, b"\0" * 8, b"-1", b"99999999", b"1e999", b"nan"]
AWKWARD += [b"\n", b'"', b",", b" ", b"\xb2", b"\x14", b"0", b"1e-320", b"inf", b"\t", b"\xc2\xb2"]


def mutated(raw, rng):
    raw = bytearray(raw)
    for _ in range(rng.choice([1, 1, 2, 5])):
        # Long runs of padding would otherwise take nearly every hit.
        busy = [m.start() for m in re.finditer(rb"[^\0 ]", raw[:20000])] or [0]
        at, piece = max(rng.choice(busy) + rng.randint(-1, 2), 0), rng.choice(AWKWARD)
        match rng.randrange(8):
            case 0:
                del raw[at:]
            case 1:
                del raw[at : at + rng.choice([1, 4, 40])]
            case 2:
                raw[at:at] = piece
            case 3 | 4:
                raw[at : at + len(piece)] = piece
            case _:
                raw[at : at + 1] = rng.randbytes(1)
    return bytes(raw)


@pytest.fixture
def damage():
    """Reads seeded mutations of a file. Each must give a recording, or ValueError."""

    def run(path, share=1.0, **options):
        raw = path.read_bytes()
        for seed in range(int(ROUNDS * share)):
            path.write_bytes(mutated(raw, random.Random(seed)))
            with warnings.catch_warnings(action="ignore", category=UserWarning):
                try:
                    rv.read(path, **options)
                except ValueError:
                    pass
                except Exception as error:
                    error.add_note(f"seed {seed}")
                    raise
        path.write_bytes(raw)

    return run


@pytest.fixture
def read_text(tmp_path):
    """Saves a text, and reads it as a recording."""

    def run(text, saved_as="utf-8", name="a.csv", **options):
        (tmp_path / name).write_bytes(text.encode(saved_as))
        return rv.read(tmp_path / name, **options)

    return run
