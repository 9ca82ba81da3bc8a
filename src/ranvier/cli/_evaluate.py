from argparse import Namespace
from pathlib import Path
from typing import Any

import numpy as np

import ranvier as rv
from ranvier import evaluation
from ranvier._base.arguments import choice
from ranvier.cli import _inputs, _trials
from ranvier.decoders import Flashes
from ranvier.decoders._framework import catalog
from ranvier.evaluation import Evaluation, Table
from ranvier.evaluation._task import Task

_TABLES = ("summary", "classes", "confusion")


def _split(name: str, paths: list[Path]) -> dict[str, Any]:
    if name.isdecimal():
        return {"split": int(name)}
    named: dict[str, dict[str, Any]] = {
        "chronological": {"split": name},
        "odd_even": {"split": name},
        "file": {"split": evaluation.ByGroup(), "groups": [str(path) for path in paths]},
        "folder": {"split": evaluation.ByGroup(), "groups": [str(path.parent) for path in paths]},
    }
    return named[choice(name, named, "split")]


def _test(model: Any, trials: Any, labels: list[Any], per: str) -> Evaluation:
    """A saved model, as it is. Labels from files are text, whatever it was trained with."""
    own = {str(label): label for label in model.classes_.tolist()}
    if unknown := sorted(set(map(str, labels)) - own.keys()):
        raise ValueError(
            f"the model has no class {unknown}, only {list(own)}; choose with --classes"
        )
    task = Task.of(trials, [own[str(label)] for label in labels], None, per, model.classes_)
    return task.summarize([task.test(model, np.arange(len(labels)))])


def _spelt(speller: Any, runs: list[Flashes]) -> Table:
    letters = [letter for flashes in runs for letter in flashes.by_letter()]
    wanted = [speller._layout.target(letter.codes, letter.is_target) for letter in letters]
    n_codes, rows = len(speller._layout.codes), []
    for n in range(1, min(map(len, letters)) // n_codes + 1):
        spelt = [speller.spell_text(letter, n) for letter in letters]
        rows.append([n, "".join(spelt), len(wanted), np.mean(np.array(spelt) == wanted)])
    return Table(["repetitions", "text", "letters", "accuracy"], rows)


def _speller(
    inputs: list[_inputs.Input], speller: Any, arguments: Namespace
) -> tuple[Evaluation, Table]:
    if arguments.split or arguments.per != "trial":
        raise ValueError(
            "a speller leaves out each file, or each letter of one; it takes no --split or --per"
        )
    runs = _trials.flashes(inputs, speller, arguments)
    epochs = rv.Epochs.concatenate(flashes.epochs for flashes in runs)
    if hasattr(speller, "classes_"):
        labels = speller.classes_[epochs.labels.astype(int)].tolist()
        return _test(speller, epochs, labels, "trial"), _spelt(speller, runs)
    runs = runs if len(runs) > 1 else runs[0].by_letter()
    letters = evaluation.speller_sweep(speller, runs)
    groups = np.repeat(range(len(runs)), [len(flashes) for flashes in runs])
    return evaluation.evaluate(speller, epochs, groups=groups), letters


def _saved(arguments: Namespace) -> Any:
    if not Path(arguments.decoder).is_file():
        names = ", ".join(catalog.commands())
        raise ValueError(f"{arguments.decoder!r} is neither a model file nor one of {names}")
    if arguments.set or arguments.split:
        raise ValueError("a saved model is tested as it is, and takes no --set or --split")
    return rv.load(arguments.decoder)


def run(arguments: Namespace) -> int:
    saved = None if arguments.decoder in catalog.commands() else _saved(arguments)
    kind = catalog.by_command(arguments.decoder) if saved is None else type(saved)
    spells = issubclass(kind, rv.decoders.P300Speller)
    inputs = _inputs.read_all(arguments, spells)
    if arguments.csv:
        read = [given.path for given in inputs] + [Path(arguments.decoder)] * (saved is not None)
        for name in _TABLES + ("letters",) * spells:
            _inputs.refuse_overwriting(Path(arguments.csv, f"{name}.csv"), read)
    decoder = (
        _trials.new_decoder(kind, inputs[0].recording, arguments.set) if saved is None else saved
    )
    tables = {}
    if spells:
        result, tables["letters"] = _speller(inputs, decoder, arguments)
    else:
        trials = _trials.cut(inputs, decoder, arguments)
        if saved is None:
            split = _split(arguments.split or "5", trials.paths)
            result = evaluation.evaluate(
                decoder, trials.signals, trials.labels, per=arguments.per, **split
            )
        else:
            result = _test(saved, trials.signals, trials.labels, arguments.per)
    usual = result.summary_table(), result.class_table(), result.confusion_table()
    tables = dict(zip(_TABLES, usual, strict=True)) | tables
    print(*tables.values(), sep="\n\n")
    if arguments.csv:
        Path(arguments.csv).mkdir(parents=True, exist_ok=True)
        for name, table in tables.items():
            table.to_csv(Path(arguments.csv, f"{name}.csv"))
    return 0
