"""What BrainFlow's descriptions of its boards leave out, as its code for each board has it.

Boards are named as by ``ranvier info brainflow``.
"""

import re

from ranvier._io.link.counters import Counter, GanglionCounter


def counter(board: str) -> Counter | None:
    """None where the package number is made up on the computer, or its rule is not known."""
    if board in ("synthetic", "cyton", "cyton_wifi"):
        return Counter(256)
    if board == "cyton_daisy":
        return Counter(256, step=2)  # a row joins two packets, and has the even one's number
    if board in ("ganglion", "ganglion_native"):
        return GanglionCounter()
    if re.fullmatch("muse_(s|2|2016)(_bled)?", board):
        return Counter(2**16, samples=12)
    if board == "unicorn" or board.startswith("ant_neuro"):
        return Counter(2**32)  # the amplifier's count of samples
    return None


def scale(board: str) -> tuple[float, str]:
    """What to multiply its values by, and their unit then."""
    if board.startswith("ant_neuro"):
        return 1e6, "µV"  # from volts
    if board.startswith(("gforce", "shimmer")):
        return 1.0, "counts"
    return 1.0, "µV"
