import ast
import subprocess
import sys
from pathlib import Path

import pumpamp


def test_type_checkers_see_the_names_that_exist():
    tree = ast.parse(Path(pumpamp.__file__).read_text(encoding="utf-8"))
    imports = next(node for node in tree.body if isinstance(node, ast.If)).body
    seen = {alias.asname: node.module for node in imports for alias in node.names}
    assert seen == {name: getattr(pumpamp, name).__module__ for name in pumpamp.__all__}


def test_importing_the_package_loads_nothing_heavy():
    script = "import sys, pumpamp; print(*{'panel', 'holoviews', 'numba', 'pyvisa'} & {*sys.modules})"
    assert subprocess.check_output([sys.executable, "-c", script], text=True).split() == []
