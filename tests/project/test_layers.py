import ast
from importlib.util import resolve_name
from pathlib import Path

import pytest

import pumpamp

PACKAGE = Path(pumpamp.__file__).parent
LEAVES = {"arrays", "errors", "files"}
MAY_IMPORT = {
    "arrays": set(),
    "errors": set(),
    "files": set(),
    "model": set(),
    "records": set(),
    "solvers": {"model"},
    "bench": {"model", "records"},
    "acquisition": {"model", "records", "bench"},
    "instruments": {"model", "records", "bench"},
    "virtual": {"model", "records", "bench"},
    "balancing": {"model", "records", "bench", "acquisition"},
    "survey": {"model", "records", "bench", "acquisition", "balancing"},
    "plots": {"model", "records", "balancing", "survey"},
}
MAY_IMPORT_ANY_LAYER = {"session", "experiment"}
FRONT_ENDS = {"dashboard", "cli", "__init__", "__main__"}
NOT_FOR_PLOTS = ("balancing.procedure", "balancing.jobs", "balancing.store")


def modules_imported(source, package):
    """Their paths below `pumpamp`. A public name counts as the module that defines it."""
    for node in ast.walk(ast.parse(source)):
        for name in _names_imported(node, package):
            top, _, path = name.partition(".")
            if top == "pumpamp":
                yield pumpamp._HOMES.get(path, path or "the whole package")


def _names_imported(node, package):
    match node:
        case ast.Import(names):
            return [alias.name for alias in names]
        case ast.ImportFrom(module, names, level):
            base = resolve_name("." * level + (module or ""), package)
            return [f"{base}.{alias.name}" for alias in names]
        case ast.Call(
            ast.Name("import_module" | "__import__") | ast.Attribute(attr="import_module"),
            [ast.Constant(str(name)), *_],
        ):
            return [resolve_name(name, package)]
    return []


def imports_of(layer):
    """Pairs of a file and a module that it imports."""
    for path in [*PACKAGE.glob(f"{layer}.py"), *PACKAGE.glob(f"{layer}/**/*.py")]:
        file = path.relative_to(PACKAGE.parent)
        for module in modules_imported(path.read_text(encoding="utf-8"), ".".join(file.parent.parts)):
            yield file.as_posix(), module


@pytest.mark.parametrize("layer", [*MAY_IMPORT, *sorted(MAY_IMPORT_ANY_LAYER)])
def test_a_layer_imports_only_those_below_it(layer):
    allowed = {layer, *LEAVES, *MAY_IMPORT.get(layer, {*MAY_IMPORT, *MAY_IMPORT_ANY_LAYER})}
    assert [(file, module) for file, module in imports_of(layer) if module.split(".")[0] not in allowed] == []


def test_every_part_of_the_package_has_its_place():
    parts = {path.relative_to(PACKAGE).parts[0].removesuffix(".py") for path in PACKAGE.rglob("*.py")}
    assert parts - {*MAY_IMPORT, *MAY_IMPORT_ANY_LAYER, *FRONT_ENDS} == set()


def test_plots_neither_run_a_job_nor_open_its_files():
    assert [(file, module) for file, module in imports_of("plots") if module.startswith(NOT_FOR_PLOTS)] == []


@pytest.mark.parametrize(
    ("source", "layer"),
    [
        ("import pumpamp.virtual", "virtual"),
        ("import os, pumpamp.virtual.truth as truth", "virtual"),
        ("from pumpamp.virtual.truth import EXAMPLE", "virtual"),
        ("from pumpamp import virtual", "virtual"),
        ("from pumpamp import open_virtual", "session"),
        ("from pumpamp import RigTruth as Truth", "virtual"),
        ("from ...virtual import truth", "virtual"),
        ("from ... import open_virtual", "session"),
        ("from . import stages", "balancing"),
        ("def late():\n    import pumpamp.virtual", "virtual"),
        ("importlib.import_module('pumpamp.virtual')", "virtual"),
        ("import pumpamp", "the whole package"),
        ("from pumpamp import *", "*"),
    ],
)
def test_every_form_of_import_is_seen(source, layer):
    assert [each.split(".")[0] for each in modules_imported(source, "pumpamp.balancing.procedure")] == [layer]
