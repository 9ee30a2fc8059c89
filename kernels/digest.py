"""A digest of all that goes into a compiled function, whichever files it comes from.

Numba builds the values of globals into the machine code, so the digest follows each name that the
code uses to its value. An edit to a comment, or to code that no kernel reads, changes nothing.
"""

import hashlib
import sys
from collections.abc import Iterator
from enum import EnumType
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numba
import numpy as np
from numba.core.dispatcher import Dispatcher

types: Any = numba.types  # Its type stubs leave out the tuples.

_PLAIN = (type(None), type(...), bool, int, float, complex, str, bytes, np.generic, np.dtype)
# Their functions and classes change only with the versions that name a cache entry.
_LIBRARIES = {"numba", "numpy", *sys.stdlib_module_names}


class UnknownValueError(Exception):
    """The function reads something whose changes the digest would miss."""


def digest_of(function: Dispatcher) -> bytes:
    return hashlib.sha256("\n".join(_Reader().describe(function, ())).encode()).digest()


def describe_type(kind: Any) -> str:
    """A Numba type's name, with the fields of named tuples, which that name leaves out."""
    if isinstance(kind, types.BaseNamedTuple):
        members = (f"{n}: {describe_type(t)}" for n, t in zip(kind.fields, kind.types, strict=True))
        return f"{_qualified(kind.instance_class)}({', '.join(members)})"
    if isinstance(kind, types.BaseTuple):
        return f"({', '.join(map(describe_type, kind.types))})"
    if isinstance(kind, types.Callable) and not isinstance(kind, types.NumberClass):
        raise UnknownValueError(str(kind))  # Its name does not show its code.
    if "#" in str(kind):  # A jitclass, named by its address.
        raise UnknownValueError(str(kind))
    return str(kind)


def _qualified(value: Any) -> str:
    return f"{getattr(value, '__module__', None) or type(value).__module__}.{value.__name__}"


def _names_in(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names_in(constant)


class _Reader:
    def __init__(self) -> None:
        self._seen: dict[object, int] = {}

    def describe(self, value: Any, names: tuple[str, ...]) -> Iterator[str]:
        """``names`` are those that the code uses. Any of them may be an attribute of a module."""
        if isinstance(value, EnumType):
            yield f"{_qualified(value)} {[*value.__members__.items()]}"
        elif isinstance(value, _PLAIN):
            yield f"{type(value).__name__} {value!r}"
        elif isinstance(value, np.ndarray) and not value.dtype.hasobject:
            yield f"{value.dtype} {value.shape} {value.strides} {value.flags.writeable}"
            yield hashlib.sha256(value.tobytes()).hexdigest()
        elif isinstance(value, tuple):
            yield f"{_qualified(type(value))} {getattr(value, '_fields', len(value))}"
            for member in value:
                yield from self.describe(member, names)
        elif isinstance(value, CodeType):
            yield f"{value.co_code.hex()} {value.co_names} {value.co_varnames} {value.co_argcount}"
            yield from self.describe((value.co_exceptiontable, *value.co_consts), names)
        elif isinstance(value, Dispatcher | ModuleType):
            key = value if isinstance(value, Dispatcher) else (value, names)
            if key in self._seen:
                yield f"number {self._seen[key]}"
            else:
                self._seen[key] = len(self._seen)
                yield from self._members(value, names)
        elif isinstance(value, type) and issubclass(value, tuple) and hasattr(value, "_fields"):
            yield f"{_qualified(value)} {value._fields}"
            yield from self.describe(value.__new__.__defaults__, names)
        elif isinstance(value, types.Type):
            yield describe_type(value)
        elif hasattr(value, "__name__") and _is_a_library_member(value):
            yield _qualified(value)
        else:
            raise UnknownValueError(type(value).__name__)

    def _members(self, owner: Any, names: tuple[str, ...]) -> Iterator[str]:
        if isinstance(owner, ModuleType):
            yield owner.__name__
            if owner.__name__.partition(".")[0] in _LIBRARIES:
                return
            scope = vars(owner)
        else:
            function: FunctionType = owner.py_func
            if function.__closure__ or function.__name__ == "<lambda>":
                # Several share a name, so Numba may confuse a stored one with a new one.
                raise UnknownValueError(function.__qualname__)
            scope, names = function.__globals__, tuple(_names_in(function.__code__))
            yield f"{_qualified(function)} {sorted(owner.targetoptions.items())} {owner.locals}"
            yield from self.describe((function.__code__, function.__defaults__), names)
        for name in dict.fromkeys(names):
            if name in scope:
                yield name
                yield from self.describe(scope[name], names)


def _is_a_library_member(value: Any) -> bool:
    """Not merely of a library's class, as a user's `numba.vectorize` function is."""
    module, _, name = _qualified(value).rpartition(".")
    listed = getattr(sys.modules.get(module), name, None) is value
    return listed and module.partition(".")[0] in _LIBRARIES
