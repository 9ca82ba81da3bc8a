from argparse import Namespace
from pathlib import Path
from typing import Any

import numpy as np

import ranvier as rv
from ranvier import evaluation
from ranvier._base.arguments import choice
from ranvier.cli import _continuous, _inputs, _ssvep, _training_files, _trials
from ranvier.decoders import Flashes
from ranvier.decoders._framework import catalog
from ranvier.evaluation import Evaluation, Table
from ranvier.evaluation._events import measure_events
from ranvier.evaluation._regression import measure_regression
from ranvier.evaluation._sittings import measure_sittings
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
    """A saved model, as it is."""
    task = Task.of(trials, _trials.own_labels(model, labels), None, per, model.classes_)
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
    if _trials.is_trained(speller):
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
    if arguments.set or (arguments.split and not arguments.recalibrate):
        raise ValueError("a saved model is tested as it is, and takes no --set or --split")
    return rv.load(arguments.decoder)


def _with_usual_tables(result: Evaluation, **more: Table) -> dict[str, Table]:
    usual = result.summary_table(), result.class_table(), result.confusion_table()
    return dict(zip(_TABLES, usual, strict=True)) | more


def _of_regressor(decoder: Any, inputs: list[_inputs.Input], arguments: Namespace) -> Table:
    found = _continuous.followed(inputs, decoder, arguments.targets)
    if _trials.is_trained(decoder):
        result = measure_regression(decoder, found.signals, found.targets)
    else:
        split = _split(arguments.split or "5", found.paths)
        result = evaluation.evaluate(decoder, found.signals, found.targets, **split)
    table = result.summary_table()
    return Table(
        table.columns, [(arguments.targets[output], *rest) for output, *rest in table.rows]
    )


def _of_commands(decoder: Any, inputs: list[_inputs.Input], arguments: Namespace) -> Table:
    inputs, background = _continuous.split_background(inputs, arguments)
    trials = _trials.cut(inputs, decoder, arguments)
    if _trials.is_trained(decoder):
        labels = np.array(_trials.own_labels(decoder, trials.labels))
        return measure_events(decoder, trials.signals, labels, background).summary_table()
    split = _split(arguments.split or "5", trials.paths)
    result: evaluation.EventEvaluation = evaluation.evaluate(
        decoder, trials.signals, trials.labels, background=background, **split
    )
    return result.summary_table()


def _of_sittings(decoder: Any, trials: _trials.Trials, arguments: Namespace) -> Table:
    if arguments.split not in (None, "file", "folder"):
        raise ValueError("with --recalibrate, --split says whether a sitting is a file or a folder")
    sittings = _split(arguments.split or "file", trials.paths)["groups"]
    if not _trials.is_trained(decoder):
        options = {"sittings": sittings, "ring": arguments.ring, "per": arguments.per}
        return evaluation.evaluate_sittings(decoder, trials.signals, trials.labels, **options)
    labels = _trials.own_labels(decoder, trials.labels)
    task = Task.of(trials.signals, labels, sittings, arguments.per, decoder.classes_)
    return measure_sittings(decoder, task, np.arange(len(labels)), arguments.ring)


def _tables(decoder: Any, inputs: list[_inputs.Input], arguments: Namespace) -> dict[str, Table]:
    if isinstance(decoder, rv.decoders.P300Speller):
        if arguments.recalibrate:
            raise ValueError(
                "a speller takes no --recalibrate; `ranvier recalibrate` it, and test that"
            )
        result, letters = _speller(inputs, decoder, arguments)
        return _with_usual_tables(result, letters=letters)
    if isinstance(decoder, rv.decoders.GestureRegressor):
        return {"summary": _of_regressor(decoder, inputs, arguments)}
    if isinstance(decoder, rv.decoders.GestureEventDecoder):
        return {"summary": _of_commands(decoder, inputs, arguments)}
    trials = _trials.cut(inputs, decoder, arguments)
    if arguments.recalibrate:
        return {"summary": _of_sittings(decoder, trials, arguments)}
    if isinstance(decoder, rv.decoders.SsvepDecoder):
        if _trials.is_trained(decoder):
            return _with_usual_tables(_ssvep.measure_saved(decoder, trials, arguments.per))
        _ssvep.settle_frequencies(decoder, trials.labels)
    if _trials.is_trained(decoder):
        return _with_usual_tables(_test(decoder, trials.signals, trials.labels, arguments.per))
    options = _split(arguments.split or "5", trials.paths) | {"per": arguments.per}
    return _with_usual_tables(
        evaluation.evaluate(decoder, trials.signals, trials.labels, **options)
    )


def _check_flags(kind: Any, arguments: Namespace) -> None:
    _continuous.check_flags(kind, arguments)
    if arguments.recalibrate and not hasattr(kind, "recalibrate"):
        raise ValueError(f"a {kind.__name__} cannot be recalibrated")
    if arguments.ring and not arguments.recalibrate:
        raise ValueError("--ring needs --recalibrate")
    is_continuous = issubclass(kind, rv.decoders.GestureEventDecoder | rv.decoders.GestureRegressor)
    if is_continuous and arguments.per != "trial":
        raise ValueError(f"a {kind.__name__} takes no --per")


def run(arguments: Namespace) -> int:
    saved = None if arguments.decoder in catalog.commands() else _saved(arguments)
    kind = catalog.by_command(arguments.decoder) if saved is None else type(saved)
    _check_flags(kind, arguments)
    spells = issubclass(kind, rv.decoders.P300Speller)
    inputs = _inputs.read_all(arguments, spells or issubclass(kind, rv.decoders.GestureRegressor))
    if arguments.csv:
        read = [given.path for given in inputs] + [Path(arguments.decoder)] * (saved is not None)
        read += map(Path, arguments.background or ())
        for name in _TABLES + ("letters",) * spells:
            _inputs.refuse_overwriting(Path(arguments.csv, f"{name}.csv"), read)
    decoder = (
        _trials.new_decoder(kind, inputs[0].recording, arguments.set) if saved is None else saved
    )
    tables = _tables(decoder, inputs, arguments)
    if saved is not None:
        _training_files.warn_if_trained_on(arguments.decoder, inputs)
    print(*tables.values(), sep="\n\n")
    if arguments.csv:
        Path(arguments.csv).mkdir(parents=True, exist_ok=True)
        for name, table in tables.items():
            table.to_csv(Path(arguments.csv, f"{name}.csv"))
    return 0
