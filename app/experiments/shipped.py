"""Imports a plug-in's modules from the sources that were hashed, whatever is on the disk by now."""

import contextlib
import importlib.abc
import importlib.machinery
import sys
from collections.abc import Iterator, Mapping
from types import ModuleType
from typing import Any

from chainsched.experiments.own_code import Module


class Shipped(importlib.abc.MetaPathFinder, importlib.abc.Loader):
    def __init__(self, modules: Mapping[str, Module]) -> None:
        self._modules = modules

    def find_spec(self, name: str, *_: Any) -> importlib.machinery.ModuleSpec | None:
        if name not in self._modules:
            return None
        file, _source, folders = self._modules[name]
        spec = importlib.machinery.ModuleSpec(name, self, origin=file or None)
        spec.has_location, spec.submodule_search_locations = bool(file), list(folders) or None
        return spec

    def exec_module(self, module: ModuleType) -> None:
        file, source, _ = self._modules[module.__name__]
        exec(compile(source, file, "exec"), vars(module))

    def install(self) -> dict[str, ModuleType]:
        """Returns the modules of those names that were imported before."""
        sys.meta_path.insert(0, self)
        return {name: sys.modules.pop(name) for name in self._modules if name in sys.modules}

    @contextlib.contextmanager
    def for_a_while(self) -> Iterator[None]:
        earlier = self.install()
        try:
            yield
        finally:
            sys.meta_path.remove(self)
            for name in self._modules:
                sys.modules.pop(name, None)
            sys.modules.update(earlier)
