"""Running under a limit on address space, as ``ulimit -v`` and some clusters set."""

import contextlib
import ctypes
import functools
import mmap
import os
import sys
from typing import Any

# Enough to check and write a schedule of some thousand operations.
_RESERVE_BYTES = 2**24
_M_ARENA_MAX = -8  # glibc's number for the option.
# Where memory is limited, these are how a thread fails to start and a library to load.
_SYMPTOMS = (ImportError, OSError, RuntimeError, SystemError)


def address_space_limit() -> int | None:
    if sys.platform == "win32":
        return None
    import resource

    limit = resource.getrlimit(resource.RLIMIT_AS)[0]
    return None if limit == resource.RLIM_INFINITY else limit


@functools.cache
def spare_address_space() -> None:
    """Under a limit, keep libraries from reserving space for each thread that they never use.

    glibc reserves 64 MB for each thread. OpenBLAS reserves a buffer for each core as it loads, and
    if it cannot, may try for ever while it holds the interpreter, so that no signal is handled.
    """
    if address_space_limit() is not None:
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
        os.environ.setdefault("MALLOC_ARENA_MAX", "1")  # For child processes.
        with contextlib.suppress(AttributeError, OSError, ValueError):
            ctypes.CDLL(None).mallopt(_M_ARENA_MAX, int(os.environ["MALLOC_ARENA_MAX"]))


def memory_in_reserve() -> contextlib.AbstractContextManager[Any]:
    """Under a limit, what is left after a ``with`` body that has taken all that it could."""
    limited = address_space_limit() is not None
    return mmap.mmap(-1, _RESERVE_BYTES) if limited else contextlib.nullcontext()


def shortage(error: BaseException) -> str | None:
    """What to tell the user, if a lack of memory is the likely cause of the error."""
    limit = address_space_limit()
    limited = "" if limit is None else f", which ulimit -v limits to {limit >> 20:,} MB"
    if isinstance(error, MemoryError):
        return f"out of memory{limited}"
    if limited and isinstance(error, _SYMPTOMS):
        words = str(error).strip().rpartition("\n")[2][:120]
        return f"probably out of memory{limited} ({type(error).__name__}: {words})"
    return None
