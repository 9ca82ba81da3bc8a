"""The layers of docs/architecture.md, and the public surface that every release must keep."""

import ast
import inspect
import re
from graphlib import TopologicalSorter
from pathlib import Path

import pytest
from support import ROOT

import ranvier as rv
from ranvier.cli import _parser

LAYERS = [
    "_core _lapack _base",
    "_data",
    "signal filters spectral features spatial connectivity detection erp",
    "selection classifiers",
    "_io",
    "simulate devices",
    "decoders",
    "realtime evaluation",
    "plot bench cli __init__ __main__",
]
# The private modules that a package other than their own imports. Keep them few: what several
# packages need belongs in _base or _data.
REACHED = {
    "classifiers._export",
    "connectivity._measures",
    "connectivity._pairwise",
    "connectivity._search",
    "decoders._framework.catalog",
    "decoders._framework.recalibration",
    "decoders._framework.span",
    "decoders._storage.container",
    "devices._lsl",
    "devices._lsl_markers",
    "devices._registry",
    "devices._replay",
    "erp._features",
    "evaluation._events",
    "evaluation._regression",
    "evaluation._sittings",
    "evaluation._task",
    "features._statistics",
    "features._windows",
    "realtime._outputs",
    "realtime._spelling",
    "realtime._watching",
    "selection._ranking",
    "simulate._person",
    "spatial._algebra",
    "spectral._segments",
    "spectral._welch",
}
LAYER_OF = {name: number for number, names in enumerate(LAYERS) for name in names.split()}
SOURCE = ROOT / "src" / "ranvier"
# Their constructors are not public.
ONLY_RETURNED = {
    *("CoupledGroup", "CoupledPair", "Erp", "Evaluation", "Letter", "LiveDecision", "Protocol"),
    *("DecoderStream", "GyroStream", "Report", "SpellerStream"),
    *("EventEvaluation", "Recalibration", "RegressionEvaluation"),
}
# Of Decoder. The decoders that inherit them make no promise about them.
FOR_SUBCLASSES = {"fit_features", "compute_features", "resolved_recipe"}
PUBLIC = Path(__file__).with_name("public_names.txt")


def module_name(path):
    return ".".join(path.relative_to(SOURCE).with_suffix("").parts).removesuffix(".__init__")


MODULES = {module_name(path): path for path in SOURCE.rglob("*.py")}


def imported(path):
    """Every module of ours that it imports, inside functions too."""
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Import):
            yield from ("__init__" for alias in node.names if alias.name == "ranvier")
        elif isinstance(node, ast.ImportFrom) and node.module.partition(".")[0] == "ranvier":
            for alias in node.names:
                whole = f"{node.module}.{alias.name}".removeprefix("ranvier.")
                is_module = whole in MODULES or whole in ("_core", "_lapack")
                yield whole if is_module else whole.rpartition(".")[0] or "__init__"


IMPORTS = {name: set(imported(path)) for name, path in MODULES.items()}
EDGES = [(name, other) for name, others in IMPORTS.items() for other in sorted(others)]


def package(module):
    return module.partition(".")[0]


def test_imports_go_one_way():
    assert len(EDGES) > 500
    assert [(a, b) for a, b in EDGES if LAYER_OF[package(b)] > LAYER_OF[package(a)]] == []


@pytest.mark.parametrize("node", [str, package], ids=["modules", "packages"])
def test_no_imports_form_a_circle(node):
    sorter = TopologicalSorter()
    for a, b in EDGES:
        if node(a) != node(b) and "__init__" not in (a, b):
            sorter.add(node(a), node(b))
    sorter.prepare()  # raises CycleError, which lists the circle


def test_few_private_modules_are_reached_from_outside():
    assert {
        b for a, b in EDGES if package(a) != package(b) and "._" in b and a != "__init__"
    } == REACHED


def test_the_kernels_know_nothing_of_python():
    sources = list(ROOT.glob("csrc/*/*pp"))
    assert len(sources) > 90
    assert [p.name for p in sources if re.search("pybind|Python.h", p.read_text("utf-8"))] == []


def arguments(name, function):
    """A line for each, with its place if it can be given by place."""
    parameters = [p for p in inspect.signature(function).parameters.values() if p.name != "self"]
    places = [
        f"{i}:" * (p.kind is p.POSITIONAL_OR_KEYWORD) + p.name for i, p in enumerate(parameters)
    ]
    return " ".join([name, *places])


def surface(owner, prefix):
    for name in owner.__all__:
        value = getattr(owner, name)
        if owner is rv.signal and not getattr(value, "__module__", "").startswith("ranvier"):
            continue  # SciPy's names come and go with SciPy
        if inspect.ismodule(value):
            yield from surface(value, f"{name}.")
            continue
        made_by_users = callable(value) and name not in ONLY_RETURNED
        yield arguments(prefix + name, value) if made_by_users else prefix + name
        ours = [k for k in getattr(value, "__mro__", ()) if k.__module__.startswith("ranvier")]
        members = {m for k in ours for m in [*vars(k), *getattr(k, "__dataclass_fields__", ())]}
        if value is not rv.decoders.Decoder:
            members -= FOR_SUBCLASSES
        for member in sorted(m for m in members if not re.match("_|set_.*_request", m)):
            found = getattr(value, member, None)
            yield (
                arguments(f"{prefix}{name}.{member}", found)
                if callable(found)
                else f"{prefix}{name}.{member}"
            )


def commands():
    for name, parser in _parser.make()._subparsers._group_actions[0].choices.items():
        yield " ".join(
            [f"ranvier:{name}", *(o for action in parser._actions for o in action.option_strings)]
        )


def as_pairs(lines):
    return {(name, part) for name, *parts in map(str.split, lines) for part in ["", *parts]}


@pytest.fixture(scope="module")
def present():
    return [*surface(rv, ""), *commands()]


def test_nothing_public_has_gone(present):
    """Never take a name or an argument out of that file: programs depend on them."""
    assert as_pairs(PUBLIC.read_text().splitlines()) - as_pairs(present) == set()


def test_nothing_has_become_public_by_accident(present):
    known = PUBLIC.read_text().splitlines()
    assert [line for line in present if line not in known] == []
