from collections.abc import Mapping, Sequence
from typing import Any

from sklearn.base import clone
from sklearn.model_selection import ParameterGrid

from ranvier._base.jobs import run_jobs
from ranvier._base.progress import Progress
from ranvier._base.table import Table
from ranvier.evaluation._evaluate import evaluate

Grid = Mapping[str, Sequence[Any]]


def _run(name: Any, dataset: Any, model: Any, options: dict[str, Any]) -> dict[str, Any]:
    try:
        dataset = dataset() if callable(dataset) else dataset
        parts = dataset if isinstance(dataset, tuple) else (dataset,)
        if not 1 <= len(parts) <= 3:
            raise ValueError("expected Epochs, (trials, labels) or (trials, labels, groups)")
        given = dict(zip(("trials", "labels", "groups"), parts, strict=False))
        return dict(evaluate(model, **given, **options, n_jobs=1, progress=False)._summary())
    except ValueError as error:
        raise ValueError(f"in {name!r} with {model!r}: {error}") from error


def study(
    estimator: Any,
    datasets: Mapping[Any, Any],
    grid: Grid | Sequence[Grid] | None = None,
    *,
    split: Any = None,
    repeats: int = 1,
    per: str = "trial",
    n_jobs: int | None = None,
    progress: Progress = None,
) -> Table:
    """`evaluate` every setting on every data set, as independent joblib jobs.

    Under ``joblib.parallel_config(backend="dask")`` the same call runs on a Dask cluster. A row has
    ``dataset``, the setting, and the columns of `Evaluation.summary_table`.

    Parameters
    ----------
    estimator : as for `evaluate`
    datasets : mapping
        From a name, such as a person's, to `Epochs`, ``(trials, labels)`` or ``(trials, labels,
        groups)``; or to a function that returns one, and is called where the job runs.
    grid : mapping, or a list of them
        From the estimator's parameters to their values. Every combination is a setting.
    split, repeats, per, n_jobs, progress
        As for `evaluate`.
    """
    if not isinstance(datasets, Mapping) or not datasets:
        raise ValueError("datasets must map at least one name to its trials")
    settings = list(ParameterGrid(grid or {}))
    models = [clone(estimator).set_params(**clone(setting, safe=False)) for setting in settings]
    options = {"split": split, "repeats": repeats, "per": per}
    calls = [(name, data, model, options) for name, data in datasets.items() for model in models]
    summaries = run_jobs(_run, calls, n_jobs, progress, "Studying")

    varied = list(dict.fromkeys(name for setting in settings for name in setting))
    values = [[model.get_params()[name] for name in varied] for model in models]
    heads = [[name, *setting] for name in datasets for setting in values]
    rows = [[*head, *summary.values()] for head, summary in zip(heads, summaries, strict=True)]
    return Table(["dataset", *varied, *summaries[0]], rows)
