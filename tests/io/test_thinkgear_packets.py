import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.sources import thinkgear_frame, thinkgear_samples

from ranvier._io.thinkgear.packets import Decoder

SUMMARY = "AAAA2002008318 000094 000042 00000B 000064 00004D 00003D 000007 000005 040D 053D 34"


def decoded(*pieces):
    """The counts, with None for each that was lost, and the other rows."""
    decoder, counts, rows = Decoder(), [], []
    for piece in pieces:
        runs, others = decoder.feed(piece)
        counts += [count for run in runs for count in [None] * run.lost + run.counts]
        rows += others
    return counts, rows


@pytest.mark.parametrize(
    ("text", "counts", "rows"),
    [
        ("AAAA048002FF3846", [-200], []),
        ("AAAA048002FFAAD4", [-86], []),
        ("AAAAAAAA048002FF3846", [-200], []),
        ("AAAA03D401002A AAAA04D00212AB70", [], [(0xD4, b"\0"), (0xD0, b"\x12\xab")]),
    ],
)
def test_known_frames(text, counts, rows):
    assert decoded(bytes.fromhex(text)) == (counts, rows)


def test_the_makers_example():
    rows = dict(decoded(bytes.fromhex(SUMMARY))[1])
    assert (rows[2], rows[4], rows[5], rows[0x83][:3]) == (
        b"\0",
        bytes([13]),
        bytes([61]),
        b"\0\0\x94",
    )


def test_extended_rows_are_skipped_and_overrunning_ones_are_damage():
    frame = thinkgear_frame(0x55, 0x80, 2, 0, 9, 0x55, 0x55, 2, 7, 0x80, 2, 0, 5)
    assert decoded(frame + thinkgear_frame(0x80, 9, 1) + frame) == ([5, None, 5], [])


@given(st.lists(st.integers(-32768, 32767), max_size=40), st.integers(1, 30))
def test_any_pieces_give_the_same(counts, size):
    stream = b"\x01\x02" + thinkgear_samples(counts)
    assert decoded(*(stream[at : at + size] for at in range(0, len(stream), size))) == (counts, [])


@given(st.integers(8, 79), st.integers(1, 255))
def test_one_damaged_byte_loses_its_own_sample(at, flip):
    stream = bytearray(thinkgear_samples(range(40)))
    stream[at] ^= flip
    assert decoded(bytes(stream))[0] == [None if n == at // 8 else n for n in range(40)]
