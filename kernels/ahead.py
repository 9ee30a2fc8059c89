"""Compiles a kernel in another process while this one compiles those that it needs first.

Numba's compiler has one lock for all threads, so only processes can compile side by side.
"""

import contextlib
import gc
import importlib
import logging
from collections.abc import Iterator
from typing import Any, NamedTuple

import numba

from chainsched.core.child import Child
from chainsched.kernels.cache import writable_folder
from chainsched.kernels.jit import KERNELS

_HANDLER = "chainsched.kernels.ahead:compile_kernel"


class Call(NamedTuple):
    """A kernel, and the types of the arguments that it will get."""

    kernel: Any
    signature: tuple[Any, ...]

    @staticmethod
    def like(kernel: Any, *arguments: Any) -> "Call":
        return Call(kernel, tuple(map(numba.typeof, arguments)))

    def is_compiled(self) -> bool:
        kernel, signature = self
        return (
            kernel not in KERNELS or signature in kernel.overloads or kernel._cache.holds(signature)
        )

    def compile(self) -> None:
        """Or wait for the process that is compiling it."""
        if not self.is_compiled():
            self.kernel.compile(self.signature)


@contextlib.contextmanager
def compiling_ahead(call: Call, workers: int) -> Iterator[None]:
    """The other process ends with the block. If it fails, calling the kernel compiles it."""
    with contextlib.ExitStack() as stack:
        if workers > 1 and writable_folder() and not call.is_compiled():
            with contextlib.suppress(OSError):
                stack.callback((child := Child(_HANDLER)).kill)
                child.send((call.kernel.__module__, call.kernel.__name__, call.signature))
        yield


def compile_kernel(request: tuple[str, str, tuple[Any, ...]], _: object) -> None:
    module, name, signature = request
    gc.disable()  # The compiler makes millions of objects, and this process is soon to end.
    logging.disable()  # The parent has said that it compiles.
    getattr(importlib.import_module(module), name).compile(signature)
