import ast
from pathlib import Path

import pytest

PACKAGE = Path(__file__).parents[2] / "pumpamp"
LEAVES = {"arrays", "errors", "files"}
MAY_IMPORT = {
    "files": set(),
    "model": set(),
    "records": set(),
    "solvers": {"model"},
    "bench": {"model", "records"},
    "instruments": {"model", "records", "bench"},
    "virtual": {"model", "records", "bench"},
    "balancing": {"model", "records", "bench", "solvers"},
    "plots": {"model", "balancing"},
}


def imported_by(layer):
    for path in (PACKAGE / layer).rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.module.startswith("pumpamp."):
                yield node.module.split(".")[1]


@pytest.mark.parametrize("layer", MAY_IMPORT)
def test_a_layer_imports_only_those_below_it(layer):
    assert set(imported_by(layer)) - LEAVES - {layer} <= MAY_IMPORT[layer]
