"""Compiled functions on disk, in place of Numba's cache, which trusts whatever it finds.

An entry is one file for one function, its argument types and the machine. It begins with a checksum
of its content and of the function's sources, so a stale or damaged entry is compiled again.
"""

import contextlib
import functools
import hashlib
import logging
import os
import pickle
import sys
import tempfile
import uuid
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import llvmlite
import numba
import numpy as np
from numba.core import caching, serialize, sigutils
from numba.core.compiler import CompileResult
from numba.core.compiler_lock import global_compiler_lock
from numba.core.dispatcher import Dispatcher
from numba.core.registry import CPUDispatcher
from numba.misc.appdirs import user_cache_dir

from chainsched.core import clock
from chainsched.kernels import linking
from chainsched.kernels.digest import UnknownValueError, describe_type, digest_of

WRITE_FAILURES: list[str] = []

_CHECKSUM_BYTES = 32
# Another process that has been at one function for so long may have been suspended.
_PATIENCE_SECONDS = 120


@functools.cache
def _folders() -> tuple[list[Path], Path | None]:
    """Numba's folders to read, up to the first that can be written; and that one.

    So an image or a shared install may be filled by one user and read by others.
    """
    here = Path(__file__).absolute().parent
    install = f"chainsched-{hashlib.sha256(os.fsencode(here)).hexdigest()[:16]}"
    folders = [Path(numba.config.CACHE_DIR, install)] * bool(numba.config.CACHE_DIR)
    folders += [here / "__pycache__", Path(user_cache_dir("numba", appauthor=False), install)]
    for count, folder in enumerate(folders, 1):
        with contextlib.suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
            return folders[:count], folder
    return folders, None


def writable_folder() -> Path | None:
    return _folders()[1]


@functools.cache
def say_once(message: str) -> None:
    logging.getLogger("chainsched").warning("%s", message)


@functools.cache
def _compiler_digest() -> bytes:
    return hashlib.sha256(
        Path(linking.__file__).read_bytes() + Path(__file__).read_bytes()
    ).digest()


def _checksum(sources: bytes, content: bytes | memoryview) -> bytes:
    (checksum := hashlib.sha256(sources)).update(content)
    return checksum.digest()


def attach(function: Any, on_miss: Callable[[], None]) -> None:
    """Keep what is compiled of a Numba function. One process compiles it, and any others wait."""
    function._cache = cache = Cache(function)
    compile_now = function.compile

    def compile_once(signature: Any) -> Any:
        with global_compiler_lock:
            arguments = tuple(sigutils.normalize_signature(signature)[0])
            replaced = function._cache is not cache  # By a user's ``cache=True``.
            if replaced or arguments in function.overloads or cache.holds(signature):
                return compile_now(signature)
            clock.note_compilation()
            on_miss()
            with cache.locked(signature):
                return _with_stack_room(compile_now, signature)

    function.compile = compile_once


def attach_to_all(wanted: Callable[[Any], bool], on_miss: Callable[[], None]) -> None:
    """From now on, keep the Python functions that anyone gives to Numba, if they are ``wanted``."""
    initialise = CPUDispatcher.__init__

    def initialise_and_attach(function: Dispatcher, *given: Any, **named: Any) -> None:
        initialise(function, *given, **named)
        if wanted(function.py_func):
            attach(function, on_miss)

    CPUDispatcher.__init__ = initialise_and_attach


def _with_stack_room(function: Callable[[Any], Any], argument: Any) -> Any:
    """CPython maps and frees its stack in 16 KB pieces, and the compiler's deep calls cross an edge
    so often that this takes a tenth of its time. A large frame gets a piece with as much to spare.
    """
    return function(argument)


_with_stack_room.__code__ = _with_stack_room.__code__.replace(co_stacksize=2**15)


class Cache(caching.NullCache):  # type: ignore[misc]
    """Numba calls `load_overload` before it compiles, and `save_overload` afterwards."""

    def __init__(self, function: Dispatcher) -> None:
        self._function = function
        self._entries: dict[Any, tuple[str, bytes] | None] = {}

    def holds(self, signature: Any) -> bool:
        return self._read(signature) is not None

    def load_overload(self, signature: Any, context: Any) -> Any:
        if (content := self._read(signature)) is None:
            return None
        context.refresh()
        try:
            parts = pickle.loads(content)
            return CompileResult._rebuild(linking.context_for(parts[0], context), *parts)._replace(
                target_context=context
            )
        except MemoryError:
            raise
        except Exception:  # Whatever else keeps it from loading, compiling is the way out.
            return None

    def save_overload(self, signature: Any, result: Any) -> None:
        entry, folder = self._entry(signature), writable_folder()
        if not (entry and folder) or result.lifted or result.library.has_dynamic_globals:
            return
        name, sources = entry
        unfinished = folder / f"{uuid.uuid4().hex}.tmp"
        try:
            content = serialize.dumps(result._reduce())
            unfinished.write_bytes(_checksum(sources, content) + content)
            unfinished.replace(folder / name)
        except Exception as error:  # A full disk, or a plug-in's type that cannot be pickled.
            cause = getattr(error, "strerror", None) or type(error).__name__
            WRITE_FAILURES.append(f"{folder} cannot be written: {cause}")
            say_once(f"Compiled code cannot be kept in {folder} ({cause}), and is compiled anew.")
        finally:
            with contextlib.suppress(OSError):
                unfinished.unlink(missing_ok=True)

    @contextlib.contextmanager
    def locked(self, signature: Any) -> Iterator[None]:
        """Callers are locked before their helpers, so processes never wait in a circle."""
        from filelock import FileLock

        with contextlib.ExitStack() as stack:
            if (entry := self._entry(signature)) and (folder := writable_folder()):
                with contextlib.suppress(OSError, NotImplementedError):  # Then both compile it.
                    stack.enter_context(FileLock(folder / f"{entry[0]}.lock", _PATIENCE_SECONDS))
            yield

    def _entry(self, signature: Any) -> tuple[str, bytes] | None:
        """The file's name, and the digest of the sources. None for what cannot be kept safely."""
        if signature not in self._entries:
            try:
                sources = _compiler_digest() + digest_of(self._function)
                self._entries[signature] = self._name(signature), sources
            except UnknownValueError:
                self._entries[signature] = None
        return self._entries[signature]

    def _name(self, signature: Any) -> str:
        function, config = self._function.py_func, numba.config
        arguments, returned = sigutils.normalize_signature(signature)
        facts = (
            (Path(function.__code__.co_filename).parts[-3:], function.__qualname__),
            (*map(describe_type, arguments), returned),
            (sys.implementation.cache_tag, numba.__version__, llvmlite.__version__, np.__version__),
            (config.BOUNDSCHECK, config.OPT, config.LOOP_VECTORIZE, config.SLP_VECTORIZE),
            self._function.targetctx.codegen().magic_tuple(),
        )
        key = hashlib.sha256(os.fsencode(repr(facts))).hexdigest()[:20]
        return f"{function.__name__[:40]}-{key}.nbc"

    def _read(self, signature: Any) -> memoryview | None:
        if entry := self._entry(signature):
            name, sources = entry
            for folder in _folders()[0]:
                with contextlib.suppress(OSError):
                    stored = memoryview((folder / name).read_bytes())
                    checksum, content = stored[:_CHECKSUM_BYTES], stored[_CHECKSUM_BYTES:]
                    if _checksum(sources, content) == checksum:
                        return content
        return None
