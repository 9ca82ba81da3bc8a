"""The peak memory of a process, for tests that start one of their own."""

import re
from pathlib import Path


def peak_bytes():
    """Linux's own count. That of getrusage() starts from the parent's."""
    return 1024 * int(re.search(r"VmHWM:\s+(\d+)", Path("/proc/self/status").read_text())[1])
