"""The clock that time limits run on. It stands still while kernels compile or load."""

import threading
import time

_lock = threading.Lock()
_pauses = 0
_paused_at = 0.0
_paused_total = 0.0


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
    global _pauses, _paused_total
    with _lock:
        _pauses -= 1
        if not _pauses:
            _paused_total += time.monotonic() - _paused_at
