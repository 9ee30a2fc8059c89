"""Other makers' solvers, where they are installed. The extra `commercial` brings two."""

import importlib.util
import re
import shutil
import subprocess
import sys

import pytest

import chainsched
from chainsched.core.budget import Budget
from chainsched.core.run import Run
from chainsched.formulations.choice import SolverParameters
from chainsched.formulations.interfaces import Interface
from chainsched.formulations.runner import run_model
from chainsched.formulations.shop.models import whole_model
from chainsched.problems.shop.indexed import IndexedShop
from support.cases import CASES, OPTIMA, case, shop

# Within the free editions' sizes, and far beyond what they prove in a minute.
HARD = chainsched.Shop.from_matrices(
    [[(7 * j * j + 13 * m * j + 5 * m) % 41 + 3 for m in range(4)] for j in range(14)]
)
# It stops at the first solution, with J1 first, and reports as CPLEX's own program does.
CPLEX_PROGRAM = """#!{python}
import sys
lines = [] if sys.argv[1:] else sys.stdin
script = dict(line.split(None, 1) for line in lines if " " in line)
if "write" in script:
    print("MIP - Integer optimal, tolerance (0.5/1e-06):  Objective =  7.0000000000e+00")
    print({bound_line!r})
    header = 'objectiveValue="7"\\nsolutionStatusString="integer optimal, tolerance"'
    open(script["write"].strip(), "w").write(header + '\\nprimalFeasible="1"\\n')
"""


def installed(package, *names):
    mark = pytest.mark.skipif(not importlib.util.find_spec(package), reason=f"no {package}")
    return [pytest.param(name, marks=mark) for name in names]


CPLEX = installed("cplex", "cplex_direct", "cplex_persistent")
SOLVERS = [
    *CPLEX,
    *installed("gurobipy", "gurobi", "gurobi_direct", "gurobi_persistent"),
    *installed("xpress", "xpress_direct", "xpress_persistent"),
    "scip_persistent",
]


def exact(instance, solver, **options):
    parameters = {"solver": solver, "options": options}
    return chainsched.solve(instance, "exact", 120, parameters=parameters)


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_solver_proves_an_optimum_and_stops_at_its_limit_by_itself(solver):
    result = exact(case("negotiation-two-orders"), solver)
    assert (result.status, result.objective) == ("optimal", OPTIMA["negotiation-two-orders"])
    assert result.details["bound_source"] == solver

    run, updates = SolverParameters(solver=solver).applied_to(Run.begin(Budget(60), 0, None)), []
    outcome = run_model(whole_model(IndexedShop(HARD)), run, updates.append, seconds=1)
    assert (outcome.status, run.budget.exhausted()) == ("stopped", False)
    assert any(update.bound for update in updates)


@pytest.mark.parametrize("solver", CPLEX)
@pytest.mark.parametrize("option", ["mip_limits_nodes", "mip_limits_solutions", "dettimelimit"])
def test_a_stop_at_one_of_cplexs_limits_is_no_failure(solver, option):
    result = exact(HARD, solver, **{option: 1})
    assert (result.status, "solver_error" in result.details) == ("feasible", False)


@pytest.mark.parametrize(
    ("solver", "given", "sent"),
    [
        ("gurobi_direct", {}, {"TimeLimit": 8.5, "MIPGap": 0}),
        ("gurobi_direct", {"timelimit": 2, "mipgap": 0.1}, {"TimeLimit": 2, "mipgap": 0.1}),
        ("cplex_direct", {"timelimit": 99}, {"timelimit": 8.5, "mip_tolerances_mipgap": 0}),
        ("xpress_direct", {"miprelstop": 0.1}, {"timelimit": 8.5, "miprelstop": 0.1}),
        ("mosek_direct", {}, {"dparam.optimizer_max_time": 8.5, "dparam.mio_tol_rel_gap": 0}),
    ],
)
def test_each_solver_gets_the_limit_under_its_own_name(solver, given, sent):
    assert Interface(solver).settings(given, 8.5) == {"options": sent, "load_solutions": False}


@pytest.mark.skipif(sys.platform == "win32", reason="the stand-in is a script")
@pytest.mark.parametrize(
    ("line", "bound"), [("", None), ("Current MIP best bound =  4.0e+00 (gap = 3, 42.86%)", 4)]
)
def test_the_cplex_programs_solution_is_not_taken_for_its_bound(line, bound, tmp_path):
    (program := tmp_path / "cplex").write_text(
        CPLEX_PROGRAM.format(python=sys.executable, bound_line=line)
    )
    program.chmod(0o755)
    interface = Interface("cplex")
    interface._solver.set_executable(str(program))
    instance = shop({"A": 1, "B": 1}, [{"A": 3}, {"B": 1}], [{"A": 1}, {"B": 3}])
    results = interface.solve(whole_model(IndexedShop(instance)).build(), {}, 60)
    assert (results.problem.upper_bound in (7, bound), interface.bound(results)) == (True, bound)


def test_glpk_reads_an_exported_model(tmp_path):
    """The saw is closed from 2 to 6, so A is cut from 6 to 9 and milled by 11."""
    chainsched.write(chainsched.read(CASES / "running" / "mps-for-glpk.csv"), tmp_path / "m.mps")
    assert "OBJSENSE" not in (tmp_path / "m.mps").read_text()
    if not shutil.which("glpsol"):
        pytest.skip("GLPK is not installed")
    command = ["glpsol", "--freemps", tmp_path / "m.mps", "--output", tmp_path / "report"]
    subprocess.run(command, check=True, capture_output=True)
    assert re.search(r"Objective: .* = 11 \(MIN", (tmp_path / "report").read_text())
