"""Enumerates the assignments of jobs to suppliers that no quick argument refutes.

The suppliers are filled one after another: each job that is left is taken, or passed on to the
later ones. A set of jobs is an integer with a bit for each.
"""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from chainsched.bounds.suppliers.ranking import (
    BACK,
    FRONT,
    Outcome,
    Ranking,
    Routes,
    begin,
    visit_node,
)
from chainsched.core.numbers import Array
from chainsched.kernels.jit import helper, inlined, kernel
from chainsched.kernels.records import Row, Table, Whole, record, table
from chainsched.problems.suppliers.network import Network

MOST_JOBS = 62
PARTS = 67
"""The tree is split into so many parts, for threads to share and to measure progress by."""

TAKEN, PASSED, UNDECIDED = 0, 1, 2
NONE = -1

_SPLIT_DEPTH = 10
# Like the number of parts, this is a prime, so that the remainders of sets spread evenly.
_FINDINGS = 250_007
_WORK_PER_CELL = 3
_UNBEGUN = -1


class Suppliers(NamedTuple):
    """Like suppliers are neighbours. Rows are by supplier, then `TAKEN` or `PASSED`."""

    number: Array
    """By supplier: its number in the network."""
    kind: Array
    """By supplier: the first one that is like it."""
    machines: Array
    """In each cell, at the supplier or at all later ones together."""
    makeable: Array
    """The jobs that the supplier, or some later one, can make."""
    load: Array
    """By job and cell."""
    sequence: Array
    """The order in which jobs are decided."""
    by_ratio: Array
    """By two cells: the jobs, by the ratio of their loads in the first and the second."""

    @staticmethod
    def of(network: Network) -> "Suppliers":
        shop, sizes = network.pooled, network.machines.tolist()
        load = np.zeros((shop.jobs, len(shop.cell_size)), np.int64)
        np.add.at(load, (np.array(shop.job_of), shop.options.cell), shop.options.time)
        number = sorted(range(len(sizes)), key=sizes.__getitem__)
        rows = [sizes[supplier] for supplier in number]
        own = np.array(rows)
        makeable = np.array(
            [
                sum(1 << job for job, able in enumerate(network.eligible) if supplier in able)
                for supplier in number
            ]
        )
        later = np.append(np.bitwise_or.accumulate(makeable[::-1])[::-1][1:], 0)
        return Suppliers(
            np.array(number),
            np.array([rows.index(row) for row in rows]),
            np.stack([own, np.cumsum(own[::-1], axis=0)[::-1] - own], axis=1),
            np.column_stack([makeable, later]),
            load,
            np.argsort(-load.sum(axis=1), kind="stable"),
            np.argsort(load.T[:, None] / np.maximum(load.T, 1e-30), kind="stable").copy(),
        )


class Node(Row):
    supplier: Whole
    position: Whole
    """In the sequence, of the next job to decide."""
    taken: Whole
    passed: Whole
    undecided: Whole
    branch: Whole
    """The next one to try."""


class Finding(Row):
    """What is known of a set of jobs at one kind of supplier."""

    jobs: Whole
    kind: Whole
    least: Whole
    """A lower bound on its makespan."""
    trial: Whole
    effort: Whole
    """The most that has failed to refute the ``trial``."""


class Cursor(Row):
    depth: Whole
    part: Whole
    trial: Whole
    """It may fall between calls, but not rise."""
    work: Whole
    late: Whole
    """A supplier whose set has just been refuted, by the kernel or its caller, or `NONE`."""


class Tree(NamedTuple):
    nodes: Table[Node]
    load: Array
    """By depth: each cell's load from the taken, the passed and the undecided jobs."""
    sets: Array
    """By supplier."""
    cursor: Cursor

    @staticmethod
    def of(suppliers: Suppliers, part: int) -> "Tree":
        (jobs, cells), count = suppliers.load.shape, len(suppliers.kind)
        depths = (jobs + 1) * count + 1
        load = np.zeros((depths, 3, cells), np.int64)
        tree = Tree(table(Node, depths), load, np.zeros(count, np.int64), record(Cursor))
        tree.nodes[Node.undecided][0] = 2**jobs - 1
        load[0, UNDECIDED] = suppliers.load.sum(axis=0)
        tree.cursor.part, tree.cursor.late = part, NONE
        return tree


class Stop(IntEnum):
    PAUSED = 0
    EXHAUSTED = 1
    ASSIGNMENT = 2


class Refuter(NamedTuple):
    """One thread's means of refuting sets of jobs."""

    routes: Routes
    rankings: tuple[Ranking, Ranking]
    memory: Table[Finding]
    """A hash table of a fixed size, in which a new finding replaces an old one."""
    outcomes: Array
    """By ranking."""
    early_effort: int
    """The most work on a set that is not one of a whole assignment."""
    effort: int
    """The most work on a set of a whole assignment."""

    @staticmethod
    def of(routes: Routes, early_effort: int, effort: int) -> "Refuter":
        rankings, memory = (Ranking.of(routes), Ranking.of(routes)), table(Finding, _FINDINGS)
        return Refuter(routes, rankings, memory, np.zeros(2, np.int64), early_effort, effort)


@kernel
def advance(suppliers: Suppliers, refuter: Refuter, tree: Tree, until: int) -> Stop:
    """Go on to the next assignment, which is left in ``tree.sets``, or until so much work."""
    cursor, last = tree.cursor, len(suppliers.kind) - 1
    while cursor.depth >= 0:
        if cursor.work >= until:
            return Stop.PAUSED
        node = tree.nodes[cursor.depth]
        if cursor.late != NONE:
            _backjump(suppliers, refuter, tree)
        elif node.branch > PASSED:
            cursor.depth -= 1
        elif node.undecided:
            cursor.work += _WORK_PER_CELL * suppliers.load.shape[1]
            cursor.depth += _decide_job(suppliers, refuter.routes, tree)
        elif not _in_part(tree, node):
            cursor.depth -= 1
        else:
            node.branch = PASSED + 1
            tree.sets[node.supplier], tree.sets[last] = node.taken, node.passed
            cursor.late = _late_supplier(suppliers, refuter, tree)
            if cursor.late == NONE:
                if node.supplier + 1 == last:
                    return Stop.ASSIGNMENT
                _turn_to_next_supplier(tree)
    return Stop.EXHAUSTED


@inlined
def _in_part(tree: Tree, node: Node) -> bool:
    """The first supplier's set belongs to a part by the first few decisions."""
    splits = tree.cursor.depth == _SPLIT_DEPTH or (
        tree.cursor.depth < _SPLIT_DEPTH and not node.undecided
    )
    return node.supplier > 0 or not splits or node.taken % PARTS == tree.cursor.part


@inlined
def _decide_job(suppliers: Suppliers, routes: Routes, tree: Tree) -> bool:
    """Make the next child of the current node. False if it is pruned."""
    depth, trial = tree.cursor.depth, tree.cursor.trial
    node, child = tree.nodes[depth], tree.nodes[depth + 1]
    while not node.undecided >> suppliers.sequence[node.position] & 1:
        node.position += 1
    job, branch = suppliers.sequence[node.position], node.branch
    node.branch += 1
    if not (suppliers.makeable[node.supplier, branch] >> job & 1 and _in_part(tree, node)):
        return False
    if not node.taken and _breaks_symmetry(suppliers, tree, node, branch):
        return False
    child.supplier, child.position, child.branch = node.supplier, node.position + 1, TAKEN
    child.taken = node.taken | (branch == TAKEN) << job
    child.passed = node.passed | (branch == PASSED) << job
    child.undecided = node.undecided ^ 1 << job
    for cell in range(tree.load.shape[2]):
        for group in range(UNDECIDED + 1):
            tree.load[depth + 1, group, cell] = tree.load[depth, group, cell]
        tree.load[depth + 1, branch, cell] += suppliers.load[job, cell]
        tree.load[depth + 1, UNDECIDED, cell] -= suppliers.load[job, cell]
    return _loads_fit(suppliers, routes, child, tree.load[depth + 1], trial)


@inlined
def _loads_fit(suppliers: Suppliers, routes: Routes, node: Node, load: Array, trial: int) -> bool:
    """In every cell, and in the tightest cell here and the tightest one later, taken together."""
    machines = suppliers.machines[node.supplier]
    # The share of the undecided load that fits, the cell, and its slack.
    tightest_here = tightest_later = 1.0, NONE, 0
    for cell in range(load.shape[1]):
        here = _capacity(routes, cell, machines[TAKEN, cell], node.taken | node.undecided, trial)
        later = _capacity(routes, cell, machines[PASSED, cell], node.passed | node.undecided, trial)
        here, later = here - load[TAKEN, cell], later - load[PASSED, cell]
        if min(here, later) < 0 or here + later < load[UNDECIDED, cell]:
            return False
        undecided = load[UNDECIDED, cell]
        if here < tightest_here[0] * undecided:
            tightest_here = here / undecided, cell, here
        if later < tightest_later[0] * undecided:
            tightest_later = later / undecided, cell, later
    (_, cell, here), (_, other, later) = tightest_here, tightest_later
    if cell == NONE or other == NONE:
        return True
    # One tick makes up for rounding.
    most_taken = _most_load(suppliers, node.undecided, cell, here, other) + 1
    return bool(load[UNDECIDED, other] - most_taken <= later)


@inlined
def _most_load(suppliers: Suppliers, jobs: int, cell: int, slack: int, other: int) -> float:
    """A fractional knapsack: the ``other`` cell's load from jobs that fit the slack of ``cell``."""
    total = 0
    for job in suppliers.by_ratio[cell, other]:
        if jobs >> job & 1:
            size, gain = suppliers.load[job, cell], suppliers.load[job, other]
            if size > slack:
                return float(total + slack / size * gain)
            total, slack = total + gain, slack - size
    return float(total)


@inlined
def _breaks_symmetry(suppliers: Suppliers, tree: Tree, node: Node, branch: int) -> bool:
    """Like suppliers are in the order of their first jobs, and those with no jobs come last."""
    supplier, kind = node.supplier, suppliers.kind
    if branch == PASSED:
        return bool(kind[supplier] == kind[-1])
    if kind[supplier] == supplier:
        return False
    for position in range(node.position):
        if tree.sets[supplier - 1] >> suppliers.sequence[position] & 1:
            return False
    return True


@inlined
def _capacity(routes: Routes, cell: int, machines: int, jobs: int, trial: int) -> int:
    """The time that the machines have between the least heads and tails of these jobs."""
    front = back = routes.cell_first[cell]
    end, members, total = routes.cell_first[cell + 1], routes.members, 0
    for _ in range(machines):
        while front < end and not jobs >> routes.job[members[FRONT, front]] & 1:
            front += 1
        if front == end:
            break
        while not jobs >> routes.job[members[BACK, back]] & 1:
            back += 1
        idle = (
            routes.margin[FRONT, members[FRONT, front]] + routes.margin[BACK, members[BACK, back]]
        )
        total, front, back = total + max(0, trial - idle), front + 1, back + 1
    return total


@inlined
def _backjump(suppliers: Suppliers, refuter: Refuter, tree: Tree) -> None:
    """To where the late supplier got its latest job, and on while the rest is refuted too."""
    cursor, late = tree.cursor, tree.cursor.late
    deciding = min(late, len(suppliers.kind) - 2)
    while True:
        node = tree.nodes[cursor.depth]
        jobs = node.taken if late == deciding else node.passed
        if node.supplier == deciding and jobs != tree.sets[late]:
            tree.sets[late] = jobs
            cursor.late = _refute_either(suppliers, refuter, tree, late, 1, refuter.early_effort)
            if cursor.late == NONE:
                return
        cursor.depth -= 1


@inlined
def _late_supplier(suppliers: Suppliers, refuter: Refuter, tree: Tree) -> int:
    """One whose set is refuted, or `NONE`."""
    current = tree.nodes[tree.cursor.depth].supplier
    if current + 2 < len(suppliers.kind):
        return _refute_either(suppliers, refuter, tree, current, 1, refuter.early_effort)
    late = _refute_either(suppliers, refuter, tree, current, 2, refuter.effort)
    for earlier in range(current):
        if late == NONE:
            late = _refute_either(suppliers, refuter, tree, earlier, 1, refuter.effort)
    return late


@helper
def _refute_either(
    suppliers: Suppliers, refuter: Refuter, tree: Tree, first: int, count: int, effort: int
) -> int:
    """The one of ``count`` suppliers whose set is refuted, or `NONE`. They take turns by node."""
    trial, outcomes = tree.cursor.trial, refuter.outcomes
    for turn in range(count):
        known = _finding(suppliers, refuter, tree, first + turn)
        if known.least > trial:
            return first + turn
        hopeless = effort <= known.effort and trial >= known.trial
        outcomes[turn] = Outcome.UNREFUTED if hopeless else _UNBEGUN
    while outcomes[0] != Outcome.UNREFUTED or outcomes[count - 1] != Outcome.UNREFUTED:
        for turn in range(count):
            supplier, ranking = first + turn, refuter.rankings[turn]
            if outcomes[turn] == Outcome.UNREFUTED:
                continue
            if outcomes[turn] == _UNBEGUN:
                machines = suppliers.machines[supplier, TAKEN]
                begin(refuter.routes, ranking, machines, tree.sets[supplier], trial)
            before = ranking.tally.work
            outcomes[turn] = outcome = visit_node(ranking)
            tree.cursor.work += ranking.tally.work - before
            if outcome == Outcome.REFUTED:
                _finding(suppliers, refuter, tree, supplier).least = trial + 1
                return supplier
            if outcome == Outcome.UNREFUTED or ranking.tally.work >= effort:
                known, outcomes[turn] = (
                    _finding(suppliers, refuter, tree, supplier),
                    Outcome.UNREFUTED,
                )
                known.trial, known.effort = trial, effort
    return NONE


@inlined
def _finding(suppliers: Suppliers, refuter: Refuter, tree: Tree, supplier: int) -> Finding:
    """The row for the supplier's set, which is cleared if it was another's."""
    jobs, kind = tree.sets[supplier], suppliers.kind[supplier]
    known: Finding = refuter.memory[(jobs + kind * _FINDINGS // len(suppliers.kind)) % _FINDINGS]
    if known.jobs != jobs or known.kind != kind:
        known.jobs, known.kind, known.least, known.effort = jobs, kind, 0, 0
    return known


@inlined
def _turn_to_next_supplier(tree: Tree) -> None:
    depth = tree.cursor.depth
    node, child = tree.nodes[depth], tree.nodes[depth + 1]
    child.supplier, child.undecided = node.supplier + 1, node.passed
    child.position = child.taken = child.passed = child.branch = 0
    for cell in range(tree.load.shape[2]):
        tree.load[depth + 1, TAKEN, cell] = tree.load[depth + 1, PASSED, cell] = 0
        tree.load[depth + 1, UNDECIDED, cell] = tree.load[depth, PASSED, cell]
    tree.cursor.depth += 1
