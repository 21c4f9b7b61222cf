"""The wall time of `pumpamp balance`, against the stepped procedure in the git history.

Both have their bytecode and their Numba cache, and each balances its own built-in rig.
"""

import io
import os
import subprocess
import sys
import tempfile
import zipfile
from collections.abc import Iterator
from pathlib import Path

from benchmarks.harness import Row, best_time

STEPPED = "91dba21"
ROOT = Path(__file__).parents[1]


def run() -> Iterator[Row]:
    archive = subprocess.check_output(["git", "archive", "--format=zip", STEPPED, "pumpamp"], cwd=ROOT)
    with tempfile.TemporaryDirectory() as folder:
        zipfile.ZipFile(io.BytesIO(archive)).extractall(folder)
        stepped, gliding = _seconds(Path(folder)), _seconds(ROOT)
    measured = f"{gliding:.1f} s against {stepped:.1f} s: {gliding / stepped:.2f}×"
    yield Row(f"`pumpamp balance`, against commit {STEPPED}", measured, "≤ 0.5×", gliding <= stepped / 2)


def _seconds(source: Path) -> float:
    def balance(*, check: bool = True) -> None:
        command = [sys.executable, "-m", "pumpamp", "balance"]
        env = os.environ | {"PYTHONDONTWRITEBYTECODE": ""}
        subprocess.run(command, cwd=source, env=env, capture_output=True, check=check)

    balance(check=False)  # fills the caches, and a stepped job trips its watchdog while it compiles
    return best_time(balance, repeats=4)
