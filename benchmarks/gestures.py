"""The figures of gesture control outside its training sitting, on real recordings.

    RANVIER_DATA=/path/to/recordings python benchmarks/gestures.py [task ...]

Each is a mean over people. Constants were chosen on every second person, from the first on, so the
column for the others is the fair one.
"""

import os
import sys
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ranvier.decoders import GestureDecoder, GestureEventDecoder, GestureRegressor
from ranvier.evaluation import Table

ROOT = Path(os.environ["RANVIER_DATA"])


@dataclass
class Person:
    trials: list
    labels: np.ndarray
    sittings: np.ndarray
    repetitions: np.ndarray
    fs: int

    @classmethod
    def read(cls, path):
        with np.load(path) as file:
            trials = np.hsplit(file["signal"].astype(float), np.cumsum(file["length"])[:-1])
            return cls(trials, file["label"], file["sitting"], file["repetition"], int(file["fs"]))

    def some(self, mask):
        return [self.trials[index] for index in np.flatnonzero(mask)], self.labels[mask]

    def decoder(self, mask):
        return GestureDecoder(self.fs, window=0.2, step=0.05).fit(*self.some(mask))


def people(pattern):
    return [Person.read(path) for path in sorted(ROOT.glob(pattern))]


def right(decoder, trials, labels):
    verdicts = [decoder.predict_windows(x) == y for x, y in zip(trials, labels, strict=True)]
    return 100 * np.concatenate(verdicts).mean()


def later_sitting(person, decoder, sitting):
    is_later = person.sittings == sitting
    trials, labels = person.some(is_later & (person.repetitions == 0))
    test = person.some(is_later & (person.repetitions > 0))
    extension, flexion = (trials[labels.tolist().index(name)] for name in ("extension", "flexion"))
    rests = 8 * person.some(is_later & (person.labels == "rest"))[0]
    inputs = {
        "extension alone": ([extension], ["extension"]),
        "no labels": (trials,),
        "labels": (trials, labels),
        "two gestures and 80 % rest": ([extension, flexion, *rests[:8]],),
    }
    new = {
        name: right(decoder.recalibrate(*given, ring=True), *test) for name, given in inputs.items()
    }
    confidence = 100 * np.mean([d.confidence for x in test[0] for d in decoder.stream().push(x)])
    return {"as trained": right(decoder, *test), "its mean confidence": confidence} | new


def later_sittings(folder):
    for person in people(f"{folder}/*.npz"):
        decoder = person.decoder(person.sittings == 0)
        each = [later_sitting(person, decoder, later) for later in np.unique(person.sittings)[1:]]
        yield {name: np.mean([figures[name] for figures in each]) for name in each[0]}


def reversed_leads():
    """One person, so each later day stands for one."""
    (person,) = people("emg_reversed_leads/*.npz")
    decoder = person.decoder(person.sittings <= 51)
    pooled = decoder.recalibrate([x[:, : person.fs] for x in person.some(person.sittings > 51)[0]])
    for day in np.unique(person.sittings[person.sittings > 51]):
        trials, labels = person.some(person.sittings == day)
        first, second = zip(*(np.hsplit(x, [person.fs]) for x in trials), strict=True)
        new = decoder.recalibrate(first)
        yield {
            "as trained": right(decoder, second, labels),
            "no labels": right(new, second, labels),
            "all the days at once": right(pooled, second, labels),
        }


def faults(gesture, rng):
    """Simulated, at the size of a real gesture."""
    times, size = np.arange(gesture.shape[1]) / 200, gesture.std()
    hum = (
        size * rng.uniform(0.5, 5, (8, 1)) * np.sin(100 * np.pi * times + rng.uniform(0, 7, (8, 1)))
    )
    loose = np.arange(8)[:, np.newaxis] == rng.integers(8)
    return {
        "hum": hum + rng.normal(0, 1, gesture.shape),
        "rails": rng.choice([-128.0, 127.0], gesture.shape),
        "noise 20 times a gesture": rng.normal(0, 20 * size, gesture.shape),
        "noise 5 times a gesture": rng.normal(0, 5 * size, gesture.shape),
        "one channel hums": np.where(loose, 10 * hum, gesture),
        "one channel is dead": np.where(loose, 0, gesture),
    }


def novelty():
    rng = np.random.default_rng(0)
    for person in ["Female0", "Female1", *(f"Male{i}" for i in range(15))]:
        rounds = [ROOT / "myo_gestures" / person / name for name in ("training0", "Test0", "Test1")]
        paths = [folder / f"classe_{i}.dat" for folder in rounds for i in range(28)]
        trials, labels = [np.fromfile(p, "<i2").reshape(-1, 8).T for p in paths], np.arange(84) % 7
        decoder = GestureDecoder(200, window=0.2, step=0.05).fit(trials[:28], labels[:28])
        made = [
            (d, y)
            for x, y in zip(trials[28:], labels[28:], strict=True)
            for d in decoder.stream().push(x)
        ]
        confidences, is_right = np.array([(d.confidence, d.label == y) for d, y in made]).T
        figures = {
            "real windows right": 100 * is_right.mean(),
            "their mean confidence": 100 * confidences.mean(),
            "taken for novel": 100 * np.mean(confidences == 0),
            "rejected at 0.6": 100 * np.mean(confidences < 0.6),
            "right but rejected": 100 * np.mean(is_right * (confidences < 0.6)),
        }
        each = [faults(x, rng) for x in trials[29:35]]
        for name in each[0]:
            decisions = [d for own in each for d in decoder.stream(reject=0.6).push(own[name])]
            figures[f"stopped: {name}"] = 100 * np.mean([d.label is None for d in decisions])
        yield figures


def first_events(decoder, person, sitting, gestures):
    """The share of later repetitions, each between two rests, whose first event is right."""
    is_tested = (person.sittings == sitting) & (person.repetitions >= 10)
    rests = person.some(is_tested & (person.labels == "rest"))[0]
    hits = []
    for gesture in gestures:
        for index, x in enumerate(person.some(is_tested & (person.labels == gesture))[0]):
            events = decoder.stream().push(np.hstack([rests[index], x, rests[(index + 1) % 10]]))
            hits.append(bool(events) and events[0].label == gesture)
    return 100 * np.mean(hits)


def commands(gestures):
    lives = [np.hstack(person.trials) for person in people("myo_commands/*_daily_life.npz")]
    for index, person in enumerate(people("myo_commands/*_commands.npz")):
        is_early = (person.sittings == 0) & (person.repetitions < 10)
        training = person.some(is_early & np.isin(person.labels, [*gestures, "rest"]))
        others = [lives[(index + step) % len(lives)] for step in (1, 2, 3)]
        decoder = GestureEventDecoder(200).fit(*training, background=others)
        alone = GestureEventDecoder(200).fit(*training)
        minutes = lives[index].shape[1] / 200 / 60
        yield {
            "false events a minute": len(decoder.stream().push(lives[index])) / minutes,
            "the same with no background": len(alone.stream().push(lives[index])) / minutes,
            "first event right": first_events(decoder, person, 0, gestures),
            "the same on another day": first_events(decoder, person, 1, gestures),
        }


def force():
    for path in sorted(ROOT.glob("myo_force/*.npz")):
        with np.load(path) as file:
            signals, forces = (
                np.array_split(file[name], 2, axis=-1) for name in ("signal", "force")
            )
        models = [GestureRegressor(200).fit([x], [y]) for x, y in zip(signals, forces, strict=True)]
        yield {"R2": np.mean([models[k].score([signals[1 - k]], [forces[1 - k]]) for k in (0, 1)])}


TASKS = {
    "turned": lambda: later_sittings("myo_turned"),
    "sittings": lambda: later_sittings("myo_sittings"),
    "leads": reversed_leads,
    "novelty": novelty,
    "commands": lambda: commands(["close", "extension", "flexion", "open"]),
    "snap": lambda: commands(["snap"]),
    "force": force,
}


def rows(task):
    each = list(TASKS[task]())
    for name in each[0]:
        values = np.array([figures[name] for figures in each])
        yield (
            task,
            name,
            values.mean(),
            values[::2].mean(),
            values[1::2].mean(),
            values.min(),
            values.max(),
        )


if __name__ == "__main__":
    found = [row for task in sys.argv[1:] or TASKS for row in rows(task)]
    print(Table(["task", "figure", "all", "chosen_on", "others", "least", "most"], found))
