"""The layers of docs/architecture.md, and the public surface that every release must keep."""

import ast
import inspect
import re
from pathlib import Path

import pytest
from support import ROOT

import ranvier as rv
from ranvier.cli import _parser

LAYERS = [
    "_core _types _arguments _channels _compiled _extras _flash_events _jobs _labels _progress "
    "_runtime _speller_layout _stream _table _transformer",
    "filters spectral features spatial connectivity detection erp",
    "selection classifiers",
    "_recording _io simulate devices",
    "decoders",
    "realtime evaluation",
    "plot bench cli __init__ __main__",
]
LAYER_OF = {name: number for number, names in enumerate(LAYERS) for name in names.split()}
SOURCE = ROOT / "src" / "ranvier"
# Their constructors are not public.
ONLY_RETURNED = {
    *("CoupledGroup", "CoupledPair", "Erp", "Evaluation", "Letter", "LiveDecision", "Protocol"),
    *("DecoderStream", "GyroStream", "Report", "SpellerStream"),
}
PUBLIC = Path(__file__).with_name("public_names.txt")


def imported(path):
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.ImportFrom) and node.module.partition(".")[0] == "ranvier":
            yield from node.module.split(".")[1:2] or (alias.name for alias in node.names)


def test_imports_go_one_way():
    upward = [
        f"{path.relative_to(SOURCE)} imports {name}"
        for path in SOURCE.rglob("*.py")
        for name in imported(path)
        if LAYER_OF[name] > LAYER_OF[path.relative_to(SOURCE).parts[0].removesuffix(".py")]
    ]
    assert upward == []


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
        if inspect.ismodule(value):
            yield from surface(value, f"{name}.")
            continue
        made_by_users = callable(value) and name not in ONLY_RETURNED
        yield arguments(prefix + name, value) if made_by_users else prefix + name
        ours = [k for k in getattr(value, "__mro__", ()) if k.__module__.startswith("ranvier")]
        members = {m for k in ours for m in [*vars(k), *getattr(k, "__dataclass_fields__", ())]}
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
