"""Whether a flow shop's schedule is a permutation schedule, as most published values assume."""

from collections import defaultdict

from chainsched.problems.shop.solution import ShopSolution


def changes_job_order(solution: ShopSolution) -> bool:
    """Whether it is a flow shop's schedule in which some job passes another between machines."""
    by_step = defaultdict(list)
    for row in sorted(solution.operations, key=lambda row: row.job):
        by_step[row.step].append(row)
    stages = [by_step[step] for step in sorted(by_step)]
    machines = [{(row.cell, row.machine) for row in stage} for stage in stages]
    if len(set(map(len, stages))) > 1 or any(len(used) > 1 for used in machines):
        return False
    # With operations of no time a machine has several orders, so all machines are asked at once.
    jobs = sorted([(row.start, row.end) for row in route] for route in zip(*stages, strict=True))
    return any(list(spans) != sorted(spans) for spans in zip(*jobs, strict=True))
