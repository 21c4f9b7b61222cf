"""Starting a dashboard and a browser. The benchmarks use this too."""

import os
import re
import shutil
import subprocess
import sys
from contextlib import contextmanager
from urllib.parse import urlsplit

CHROMIUM = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
QUIET = ["--disable-gpu", "--disable-background-networking", "--disable-component-update", "--disable-sync"]
SERVE = ["-m", "pumpamp", "serve", "--port", "0"]


def serving(*options, cwd=None, env=None):
    """Run `pumpamp serve` on a free loopback port, and give its URL."""
    return started(*SERVE, *options, cwd=cwd, env=env)


@contextmanager
def started(*arguments, cwd=None, env=None):
    """Run Python with these arguments, and give the URL in the first line that it prints."""
    command = [sys.executable, *map(str, arguments)]
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, text=True, cwd=cwd, env=os.environ | (env or {})
    ) as server:
        try:
            address = re.search(r"http://\S+", server.stdout.readline())
            assert address, "The server did not start."
            yield address[0]
        finally:
            server.terminate()
            try:
                server.wait(30)
            finally:
                server.kill()


@contextmanager
def watched_page(browser, width=1366, height=768):
    """A page that must make no outside request and raise no JavaScript error."""
    faults = []

    def is_outside(url):
        parts = urlsplit(url)
        return parts.scheme in ("http", "https") and parts.hostname not in ("127.0.0.1", "localhost")

    def refuse(route):
        faults.append(f"outside request: {route.request.url}")
        route.abort()

    with browser.new_context(viewport={"width": width, "height": height}) as context:
        context.set_default_timeout(60_000)
        context.route(is_outside, refuse)
        context.on("weberror", lambda event: faults.append(f"JavaScript: {event.error}"))
        yield context.new_page()
    assert not faults, "\n".join(faults)
