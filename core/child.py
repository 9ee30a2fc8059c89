"""A child process that serves requests. Only a process can be stopped at any moment.

It is a fresh interpreter, so scripts need no ``__main__`` guard and notebooks work. It ends when
its input closes, so it does not outlive its parent. It takes no notice of Ctrl-C and SIGTERM, which
Slurm sends to every process of a job: the parent saves its work and then ends the child.
"""

import atexit
import contextlib
import importlib
import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
from collections import defaultdict
from collections.abc import Iterator
from typing import IO, Any, NamedTuple

from chainsched.core.memory import shortage

_COMMAND = (
    "import sys; sys.path[:] = sys.argv[2:]; "
    "from chainsched.core.child import serve; serve(sys.argv[1])"
)

_STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM)
_CREATE_NEW_PROCESS_GROUP = 0x200  # The subprocess module names it on Windows only.

_idle: dict[str, list["Child"]] = defaultdict(list)


class Failure(NamedTuple):
    """The handler raised an error, or the process ended."""

    message: str


class Child:
    """Calls ``handler(request, send)``, named as ``module:function``, one request at a time.

    What the handler sends, and then what it returns, arrive through `receive`.
    """

    def __init__(self, handler: str) -> None:
        self._handler = handler
        with _shielded() as shield:
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-c", _COMMAND, handler, *map(str, sys.path)],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
                **shield,
            )
        self._owner = os.getpid()
        self._inbox: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self._outbox: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self.started = threading.Event()
        """Set once the process has imported its handler, or has ended."""
        for task in (self._read, self._write):
            threading.Thread(target=task, daemon=True).start()

    @staticmethod
    def acquire(handler: str) -> "Child":
        """An idle process if there is one: starting one takes most of a second."""
        with contextlib.suppress(IndexError):
            while True:
                process = _idle[handler].pop()
                if process._owner == os.getpid() and process._process.poll() is None:
                    return process
        return Child(handler)

    @staticmethod
    def prepare(handler: str, count: int) -> list["Child"]:
        """Have so many processes started, or starting, ahead of need."""
        processes = [Child.acquire(handler) for _ in range(count)]
        _idle[handler].extend(processes)
        return processes

    def release(self) -> None:
        _idle[self._handler].append(self)

    def kill(self) -> None:
        if self._owner == os.getpid():
            if sys.platform != "win32" and self._process.poll() is None:
                with contextlib.suppress(OSError):  # Also a solver's program that it has started.
                    os.killpg(self._process.pid, signal.SIGKILL)
            self._process.kill()
            self._outbox.put(None)

    def send(self, request: object) -> None:
        self._outbox.put(request)

    def receive(self, timeout: float) -> Any:
        try:
            return self._inbox.get(timeout=timeout)
        except queue.Empty:
            return None

    def _write(self) -> None:
        assert self._process.stdin is not None
        with contextlib.suppress(OSError), self._process.stdin as pipe:
            while (message := self._outbox.get()) is not None:
                _put(message, pipe)

    def _read(self) -> None:
        assert self._process.stdout is not None
        with contextlib.suppress(EOFError, pickle.UnpicklingError), self._process.stdout as pipe:
            pickle.load(pipe)
            self.started.set()
            while True:
                self._inbox.put(pickle.load(pipe))
        status = self._process.wait()
        hint = ", perhaps killed for lack of memory" * (status == -9)
        self._inbox.put(Failure(f"the process ended with status {status}{hint}"))
        self.started.set()


@atexit.register
def _kill_idle() -> None:
    for children in _idle.values():
        while children:
            children.pop().kill()


@contextlib.contextmanager
def _shielded() -> Iterator[dict[str, Any]]:
    """Options for `Popen` that keep the terminal's Ctrl-C from a process started meanwhile."""
    if sys.platform == "win32":
        yield {"creationflags": _CREATE_NEW_PROCESS_GROUP}
        return
    # The child inherits the mask, which protects it until it has its own handlers.
    mask = signal.pthread_sigmask(signal.SIG_BLOCK, ())
    try:
        signal.pthread_sigmask(signal.SIG_BLOCK, _STOP_SIGNALS)
        yield {"start_new_session": True}
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, mask)


def _disregard_stop_signals() -> None:
    # Not SIG_IGN: programs that a plug-in starts would inherit that, and could not be stopped.
    for number in _STOP_SIGNALS:
        signal.signal(number, lambda *_: None)
    if sys.platform != "win32":
        os.register_at_fork(after_in_child=lambda: signal.signal(signal.SIGTERM, signal.SIG_DFL))
        signal.pthread_sigmask(signal.SIG_UNBLOCK, _STOP_SIGNALS)


def _put(message: object, pipe: IO[bytes]) -> None:
    pipe.write(pickle.dumps(message))
    pipe.flush()


def serve(handler: str) -> None:
    """The child's main loop."""
    _disregard_stop_signals()
    # The pipes move aside, so that nothing the handler prints or reads can disturb them.
    incoming, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    requests: queue.SimpleQueue[Any] = queue.SimpleQueue()

    def listen() -> None:
        try:
            while True:
                requests.put(pickle.load(incoming))
        finally:
            os._exit(0)

    def reply(message: object) -> None:
        try:
            _put(message, replies)
        except OSError:
            os._exit(0)

    module, _, name = handler.partition(":")
    handle = getattr(importlib.import_module(module), name)
    threading.Thread(target=listen, daemon=True).start()
    reply("started")
    while True:
        request = requests.get()
        try:
            reply(handle(request, reply))
        except Exception as error:
            reply(Failure(shortage(error) or f"{type(error).__name__}: {error}"))
