"""The methods of a study, in a form that can be hashed and sent to another machine."""

import ast
import functools
import hashlib
import inspect
import json
import re
import sys
import sysconfig
import tempfile
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import cloudpickle

from chainsched.api import plugins
from chainsched.api.solving import configure
from chainsched.core.errors import InputError, MethodError
from chainsched.formats.json_text import parse_value

_WITH_PARAMETERS = re.compile(r"(.+?)\[(.*=.*)\]")


@dataclass(frozen=True)
class Variant:
    """A method with its parameters. A plug-in carries its code along."""

    label: str
    method: str
    parameters: dict[str, Any]
    sources: dict[str, bytes] = field(default_factory=dict, repr=False)
    """A plug-in's file and the neighbours that it imports, by file name and in that order."""
    pickled: bytes | None = field(default=None, repr=False)

    @property
    def is_plugin(self) -> bool:
        return bool(self.sources or self.pickled)

    def identity(self, problem: str) -> Any:
        """All that decides what the method does, defaults included. None if it does not apply."""
        if self.is_plugin:
            function = self.method.rpartition(":")[2]
            parts = [
                self.pickled or b"",
                *self.sources.values(),
                cloudpickle.dumps(sorted(self.parameters.items())),
            ]
            return [function, *(hashlib.sha256(part).hexdigest() for part in parts)]
        try:
            return [self.method, configure(problem, self.method, self.parameters)[1]]
        except MethodError:
            return None

    def load(self) -> str | plugins.Plugin:
        """What `solve` takes as its method, on whichever machine this is."""
        if self.pickled:
            function: plugins.Plugin = cloudpickle.loads(self.pickled)
            return function
        if not self.sources:
            return self.method
        path, name = plugins.split_reference(self.method)
        # The path may be in another system's notation, which this one cannot take apart.
        path = path.with_name(next(iter(self.sources)))
        here = {name: path.with_name(name) for name in self.sources}
        if not all(
            file.is_file() and file.read_bytes() == self.sources[name]
            for name, file in here.items()
        ):
            path = Path(_unpacked(tuple(self.sources.items())).name, path.name)
        return plugins.plugin_from_source(self.sources[path.name], path, name)


@functools.cache
def _unpacked(sources: tuple[tuple[str, bytes], ...]) -> tempfile.TemporaryDirectory[str]:
    folder = tempfile.TemporaryDirectory(prefix="chainsched-plugin-")
    for name, source in sources:
        Path(folder.name, name).write_bytes(source)
    return folder


def split_methods(text: str) -> list[str]:
    """Split at commas outside brackets, as in ``search,ga[population=50,mutation=0.1]``."""
    return [part.strip() for part in re.findall(r"(?:\[[^\]]*\]|[^,])+", text) if part.strip()]


def make_variants(methods: Any) -> list[Variant]:
    """From a list, or a dictionary by label, of names, functions or (method, parameters) pairs."""
    if isinstance(methods, str):
        methods = split_methods(methods)
    items: Iterable[tuple[str | None, Any]] = (
        methods.items() if isinstance(methods, Mapping) else ((None, method) for method in methods)
    )
    variants = [_make_variant(label, method) for label, method in items]
    labels = [variant.label for variant in variants]
    if not labels:
        raise InputError("name at least one method")
    for label in labels:
        if labels.count(label) > 1:
            raise InputError(f'the method "{label}" is listed twice; give each its own label')
    return variants


def _make_variant(label: str | None, method: Any) -> Variant:
    parameters: dict[str, Any] = {}
    if isinstance(method, tuple | list) and len(method) in (2, 3):
        label = label or (method[2] if len(method) == 3 else None)
        method, parameters = method[0], dict(method[1])
    if isinstance(method, str) and (match := _WITH_PARAMETERS.fullmatch(method)):
        method, pairs = match[1], (pair.partition("=") for pair in re.split("[,;]", match[2]))
        parameters = {key.strip(): parse_value(value) for key, _, value in pairs} | parameters
    if not isinstance(method, str) and not callable(method):
        raise InputError(f"a method is a name or a function, not {type(method).__name__}")

    name = (
        method
        if isinstance(method, str)
        else getattr(getattr(method, "func", method), "__name__", "plug-in")
    )
    shown = ",".join(
        f"{k}={v if isinstance(v, str) else json.dumps(v, default=repr)}"
        for k, v in parameters.items()
    )
    label = label or re.split(r"[/\\]", name)[-1] + (f"[{shown}]" if shown else "")
    if not isinstance(method, str):
        return Variant(label, name, parameters, pickled=_pickle(method))
    if not plugins.names_plugin(method):
        return Variant(label, method, parameters)
    plugins.load_plugin(method)
    path, function = plugins.split_reference(method)
    return Variant(label, f"{path.absolute()}:{function}", parameters, _with_neighbours(path))


def _with_neighbours(path: Path) -> dict[str, bytes]:
    sources, waiting = {}, [path]
    while waiting:
        file = waiting.pop()
        if file.name in sources or not file.is_file():
            continue
        sources[file.name] = file.read_bytes()
        for node in ast.walk(ast.parse(sources[file.name])):
            if isinstance(node, ast.Import):
                waiting += (path.with_name(f"{alias.name}.py") for alias in node.names)
            elif isinstance(node, ast.ImportFrom) and node.module:
                waiting.append(path.with_name(f"{node.module}.py"))
    return sources


def _pickle(function: plugins.Plugin) -> bytes:
    """The user's own module goes by value, so that workers need no copy and edits are noticed."""
    module = inspect.getmodule(getattr(function, "func", function))
    file = getattr(module, "__file__", None) or ""
    own = bool(file) and not file.startswith(
        (sysconfig.get_path("purelib"), sysconfig.get_path("stdlib"))
    )
    own = own and module is not None and sys.modules.get(module.__name__) is module
    if own:
        cloudpickle.register_pickle_by_value(module)
    try:
        return bytes(cloudpickle.dumps(function))
    except Exception as error:
        raise InputError(f"the method cannot be sent to another process: {error}") from error
    finally:
        if own:
            cloudpickle.unregister_pickle_by_value(module)
