"""Simulated instruments behind a rig file, so that a test can ask them what is really on."""

import asyncio
import time
from contextlib import contextmanager

import tomlkit
from tornado.httpclient import HTTPRequest
from tornado.websocket import websocket_connect

from pumpamp.virtual.rig import VirtualRig
from pumpamp.virtual.truth import EXAMPLE

PUMPING = {"pump channel 1", "pump channel 2", "motor channel 1"}


@contextmanager
def lab(folder, *, realtime=False, manual=()):
    """The simulators and their rig file. The watchdog is too slow to be what switches anything off."""
    with VirtualRig(EXAMPLE, realtime=realtime) as virtual:
        tables = virtual.rig_file() | {"visa": {"timeout_s": 20}}
        tables["feedback"]["watchdog_s"] = 600
        tables["motor"]["ramp_hz_per_s"] = 40
        tables["pump"]["ramp_s"] = 0.05
        for role in manual:
            tables[role]["resource"] = "manual"
        if realtime:
            del tables["operator"]
        path = folder / "rig.toml"
        path.write_text(tomlkit.dumps(tables), encoding="utf-8")
        yield virtual, path


def press_stop(url, **headers):
    """Do what the header's Stop does, by its own line."""

    async def press():
        address = f"{url.replace('http', 'ws')}stop"
        line = await websocket_connect(HTTPRequest(address, headers={"Origin": url[:-1], **headers}))
        await line.write_message("stop")
        while (reply := await line.read_message()) != "stopping":
            assert reply is not None
        line.close()

    asyncio.run(press())


def until(condition, seconds=60):
    """Wait for a condition, and give its value."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "The condition was never met."
        time.sleep(0.01)
    return value
