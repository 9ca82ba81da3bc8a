"""From the flags of `ranvier run` to its outputs."""

import re
from argparse import Namespace
from collections.abc import Iterator
from typing import Any

from ranvier import realtime

_HOST_AND_PORT = re.compile(
    r"(?:\[(?P<ipv6>[^\]]+)\]|(?P<host>[^:/\s]+)):(?P<port>[0-9]{1,9})(?P<address>/.*)?"
)
_PORT_AND_BAUD = re.compile(r"(?P<port>[^,]+)(?:,\s*baud=(?P<baud>[0-9]{1,9}))?")


def _network(text: str, flag: str) -> tuple[str, int, str | None]:
    found = _HOST_AND_PORT.fullmatch(text)
    if not found or (found["address"] and flag != "--osc"):
        raise ValueError(f"{flag} takes HOST:PORT, such as 127.0.0.1:9000; got {text!r}")
    return found["ipv6"] or found["host"], int(found["port"]), found["address"]


def _osc(text: str) -> Any:
    host, port, address = _network(text, "--osc")
    return realtime.OscOutput(host, port, **{"address": address} if address else {})


def _serial(text: str) -> Any:
    if not (found := _PORT_AND_BAUD.fullmatch(text)):
        raise ValueError(f"--serial takes PORT or PORT,baud=N; got {text!r}")
    options = {"baud": int(found["baud"])} if found["baud"] else {}
    return realtime.SerialOutput(found["port"], **options)


def open_outputs(arguments: Namespace) -> Iterator[Any]:
    """One at a time, from the one that may be slowest to the quickest."""
    elsewhere = arguments.lsl or arguments.udp or arguments.osc or arguments.serial
    if arguments.json or not elsewhere:
        yield realtime.JsonLines()
    if arguments.lsl:
        yield realtime.LslOutlet(arguments.lsl)
    yield from map(_serial, arguments.serial)
    yield from map(_osc, arguments.osc)
    for text in arguments.udp:
        yield realtime.UdpOutput(*_network(text, "--udp")[:2])
