"""Waiting for what another thread does, however slow the machine."""

import threading
import time


def wait_until(condition, most_s=20.0):
    end = time.monotonic() + most_s
    while not condition():
        assert time.monotonic() < end, "It never happened."
        time.sleep(0.001)


def sentries_leave():
    wait_until(lambda: not any(thread.name == "sentry" for thread in threading.enumerate()))
