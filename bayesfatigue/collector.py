"""Hold Python's garbage collector back while many objects are made that will all be kept."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def collector_paused() -> Iterator[None]:
    """Pause the cycle collector, which would scan them over and over.

    That slows reading a long record, and adds a sixth to the time of importing PyMC and a third
    to that of rewriting a graph.
    """
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


def spare_young_scans() -> None:
    """Count all objects as old, which saves the two scans that would make them so.

    For use once, after a large import. Garbage among them waits for the next full collection.
    """
    if not gc.get_freeze_count():  # what the program itself has frozen must stay so
        gc.freeze()
        gc.unfreeze()
