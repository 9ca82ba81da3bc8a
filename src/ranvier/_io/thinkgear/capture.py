"""The bytes from a NeuroSky headset's serial port, saved as they came."""

from array import array

import numpy as np

from ranvier._data.events import Gap
from ranvier._data.recording import Recording
from ranvier._data.roles import Role, select
from ranvier._io.shared.limits import check_size
from ranvier._io.shared.request import Request
from ranvier._io.thinkgear.packets import FS, MICROVOLTS_PER_COUNT, Decoder


def read(request: Request) -> Recording:
    check_size(request.path)
    decoder, counts, gaps = Decoder(), array("h"), []
    with request.path.open("rb") as file:
        while block := file.read(2**16):
            for run in decoder.feed(block)[0]:
                if run.lost:
                    gaps.append(Gap(len(counts), run.lost / FS))
                counts.extend(run.counts)
    if not counts:
        raise ValueError("it holds no ThinkGear packets of raw signal")
    data = np.asarray(counts)[None] * (MICROVOLTS_PER_COUNT if request.units is None else 1.0)
    request.origins |= {"rate": "the device", "units": "the device"}
    recording = Recording(data, FS, ["Fp1"], units="µV", gaps=gaps)
    return select(recording, [Role.SIGNAL], request.channels)
