"""Starting JupyterLab on a copy of the course, and running a notebook in it."""

import json
import os
import shutil
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

from playwright.sync_api import expect

COURSE = Path(__file__).parents[2] / "notebooks"
_OPTIONS = [
    "--no-browser",
    "--allow-root",
    "--ip=127.0.0.1",
    "--port=0",
    # These three are the server's own ways out, which a browser would not see.
    "--LabApp.news_url=None",
    "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",
    "--LabApp.extension_manager=readonly",
]


@contextmanager
def jupyter_lab(folder):
    """Serve the course from `folder`, with no settings of the user's. Gives a notebook's URL by its name."""
    shutil.copytree(COURSE, folder / "course")
    homes = ("JUPYTER_CONFIG_DIR", "JUPYTER_DATA_DIR", "JUPYTER_RUNTIME_DIR", "IPYTHONDIR")
    env = os.environ | {name: str(folder / name) for name in homes}
    command = [sys.executable, "-m", "jupyterlab", *_OPTIONS, folder / "course"]
    with subprocess.Popen(command, env=env) as server:
        try:
            info = _once_listening(server, folder / "JUPYTER_RUNTIME_DIR")
            yield lambda name: f"http://127.0.0.1:{info['port']}/lab/tree/{name}?reset&token={info['token']}"
        finally:
            server.terminate()


def run_all(page, url):
    """Open a notebook, and choose Run All Cells from the menu."""
    page.goto(url)
    expect(page.locator("#jp-main-statusbar")).to_contain_text("| Idle")
    page.get_by_role("menuitem", name="Run", exact=True).click()
    page.get_by_text("Run All Cells", exact=True).click()


def _once_listening(server, runtime):
    deadline = time.monotonic() + 120
    while server.poll() is None and time.monotonic() < deadline:
        # The server writes its page of links after its description, so that one is complete by then.
        if any(runtime.glob("jpserver-*-open.html")):
            return json.loads(next(runtime.glob("jpserver-*.json")).read_text(encoding="utf-8"))
        time.sleep(0.1)
    raise AssertionError("JupyterLab did not start.")
