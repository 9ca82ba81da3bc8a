"""A control loop with a deadline: a simulated hand that holds still whenever it is not sure.

    python examples/control_loop.py [seconds] [source]

The decoder is trained on simulated signal, so for a real source load your own with ranvier.load.
"""

import gc
import sys
import time

import numpy as np

import ranvier as rv

PERIOD = 0.01  # seconds between commands to the motors, and the deadline for each
STALE = 0.3  # a decision older than this moves nothing
CLOSING = {"fist": 1.0, "spread": -1.0}  # grip per second, at the effort of training


def main(seconds: str = "12", name: str = "simulate") -> None:
    decoder = rv.decoders.GestureDecoder(200).fit(*rv.simulate.gestures())
    stream = decoder.stream(reject=0.6, vote=3, on_bad="hold")
    grip, velocity, decided, spent = 0.5, 0.0, -np.inf, []
    gc.freeze()  # or a full collection would walk all that training left, in mid-loop

    with rv.devices.source(name) as source:
        start = time.perf_counter()
        for tick in range(round(float(seconds) / PERIOD)):
            due = start + tick * PERIOD
            time.sleep(max(due - time.perf_counter(), 0))
            while (block := source.read(timeout=0)).data.size:
                if block.lost:  # so that no window spans the loss
                    stream.reset()
                    velocity = 0.0
                for decision in stream.push(block.data):
                    velocity = CLOSING.get(decision.label, 0.0) * decision.speed
                    decided = block.arrival
                if time.perf_counter() > due + PERIOD / 2:
                    break  # the rest can wait; the motors cannot
            if time.perf_counter() - decided < STALE:
                grip = min(max(grip + velocity * PERIOD, 0.0), 1.0)
            spent.append(time.perf_counter() - due)
            if tick % 100 == 0:
                print(f"{tick * PERIOD:3.0f} s  {'#' * round(20 * grip):20}  grip {grip:.2f}")

    p50, p99 = 1000 * np.percentile(spent, [50, 99])
    missed = sum(taken > PERIOD for taken in spent)
    print(f"Tick to command: p50 {p50:.2f} ms, p99 {p99:.2f} ms; {missed} of {len(spent)} late")


if __name__ == "__main__":
    main(*sys.argv[1:])
