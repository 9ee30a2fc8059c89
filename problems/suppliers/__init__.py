"""Several shops that share a set of jobs, each job made whole at one of them."""

from chainsched.problems.base import Problem
from chainsched.problems.suppliers.bounds import lower_bound, objective_step
from chainsched.problems.suppliers.checker import check
from chainsched.problems.suppliers.generator import SuppliersSizes, generate
from chainsched.problems.suppliers.instance import SupplierJob, Suppliers
from chainsched.problems.suppliers.network import Network
from chainsched.problems.suppliers.solution import SuppliedOperation, SuppliersSolution, present

__all__ = ["PROBLEM", "SuppliedOperation", "SupplierJob", "Suppliers", "SuppliersSolution"]

PROBLEM = Problem(
    "suppliers",
    Suppliers,
    SuppliersSolution,
    check,
    Network,
    lower_bound,
    objective_step,
    SuppliersSizes,
    generate,
    present=present,
)
