"""Compiles a helper only as far as LLVM's code, which the kernel that calls it then finishes.

Numba would optimise each helper and make machine code for it, and do so again in every caller. This
relies on Numba's internals, so versions that it has not been run on get Numba's own way.
"""

from collections.abc import Callable
from types import SimpleNamespace
from typing import Any

import llvmlite.binding as llvm
import numba
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.types.misc import unliteral

SUPPORTED = (0, 61) <= numba.version_info.short <= (0, 68)

_UNFINISHED = "unfinished"


class _UnfinishedLibrary(JITCodeLibrary):  # type: ignore[misc]
    codegen = SimpleNamespace(set_env=lambda *_: None)

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        self._ensure_finalized()
        return 0

    def serialize_using_object_code(self) -> tuple[str, str, bytes]:
        return self.name, _UNFINISHED, self._final_module.as_bitcode()


class _HelperCompiler(Compiler):  # type: ignore[misc]
    def compile_extra(self, function: Callable[..., Any]) -> Any:
        codegen = self.state.targetctx.codegen()
        self.state.library = _UnfinishedLibrary(codegen, function.__qualname__)
        return super().compile_extra(function)


def unfinished(function: Callable[..., Any], options: dict[str, Any]) -> Any:
    helper = numba.njit(pipeline_class=_HelperCompiler, **options)(function)
    # Or Numba compiles it again for each constant that it is called with.
    template = helper.get_call_template
    helper.get_call_template = lambda given, named: template(tuple(map(unliteral, given)), named)
    return helper


def context_for(stored: tuple[str, str, Any], context: Any) -> Any:
    """What Numba is to rebuild a stored library in, so that a helper's stays unfinished."""
    name, kind, bitcode = stored
    if kind != _UNFINISHED:
        return context
    library = _UnfinishedLibrary(context.codegen(), name)
    library._final_module, library._finalized = llvm.parse_bitcode(bitcode), True
    return SimpleNamespace(
        codegen=lambda: SimpleNamespace(unserialize_library=lambda _: library),
        get_executable=context.get_executable,
        typing_context=context.typing_context,
    )
