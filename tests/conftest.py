import gc
import os

from hypothesis import settings

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=50)
settings.load_profile("seeded")


def pytest_xdist_auto_num_workers():
    """One more than there are cores, since many tests wait for a browser or for a rig in real time."""
    return (os.cpu_count() or 1) + 1


def pytest_collection_finish():
    """Spare the collector from walking all the imported libraries, time after time."""
    gc.freeze()
