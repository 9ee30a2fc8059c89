"""Loads Pyomo in a solver's process, without the parts of SciPy that it would bring along."""

import importlib
import sys
from types import ModuleType

# Pyomo imports these as soon as anyone imports SciPy. No model of ours uses them, and they take
# twice as long to load as Pyomo itself.
_UNUSED = ("scipy.stats", "scipy.integrate", "scipy.spatial")


def load_pyomo() -> None:
    """Import Pyomo and SciPy's sparse matrices. The rest of SciPy still loads on first use."""
    absent = [name for name in _UNUSED if name not in sys.modules]
    sys.modules.update({name: ModuleType(name) for name in absent})
    try:
        importlib.import_module("pyomo.environ")
        importlib.import_module("scipy.sparse")
    finally:
        for name in absent:
            del sys.modules[name]
