"""The clock that time limits run on. It stands still while kernels compile or load."""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

_lock = threading.Lock()
_pauses = 0
_paused_at = 0.0
_paused_total = 0.0
_compiled = False
_loading_allowance = 0.0


def now() -> float:
    """Seconds since an arbitrary moment, not counting pauses."""
    with _lock:
        return (_paused_at if _pauses else time.monotonic()) - _paused_total


def pause() -> None:
    """Stop the clock until the matching `resume`. Pauses may nest and overlap."""
    global _pauses, _paused_at
    with _lock:
        if not _pauses:
            _paused_at = time.monotonic()
        _pauses += 1


def resume() -> None:
    global _pauses, _paused_total, _compiled, _loading_allowance
    with _lock:
        _pauses -= 1
        if not _pauses:
            length = time.monotonic() - _paused_at
            charged = 0.0 if _compiled else min(length, _loading_allowance)
            _paused_total += length - charged
            _compiled, _loading_allowance = False, _loading_allowance - charged


def note_compilation() -> None:
    """This pause is never charged."""
    global _compiled
    with _lock:
        _compiled = True


@contextmanager
def charging_for_loading(seconds: float) -> Iterator[None]:
    """Let so much of the time for loading compiled kernels count."""
    global _loading_allowance
    _loading_allowance = seconds
    try:
        yield
    finally:
        _loading_allowance = 0.0
