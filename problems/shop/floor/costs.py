"""A shop's objective in ticks."""

from fractions import Fraction

from chainsched.core.fractions import common_step, meant, step_of
from chainsched.core.scale import Scale
from chainsched.problems.shop.instance import Shop, floor_scale
from chainsched.problems.shop.parts import DUE_TERMS, REGULAR_TERMS
from chainsched.problems.tasks.calendar import FOREVER
from chainsched.problems.tasks.costs import Costs
from chainsched.problems.tasks.features import FLOOR, RULES, takes


@takes(*FLOOR, *RULES)
def objective_step(shop: Shop) -> Fraction:
    tick, weight = floor_scale(shop).step, step_of(job.weight for job in shop.jobs)
    modes = (mode for job in shop.jobs for step in job.operations for mode in step.modes)
    steps = {
        "makespan": tick,
        "setup_time": tick,
        "late_jobs": weight,
        "earliness": tick * step_of(job.weight_if_early for job in shop.jobs),
        "cost": step_of(mode.cost for mode in modes),
    }
    return common_step(
        meant(rate) * steps.get(term, tick * weight) for term, rate in shop.weights().items()
    )


def costs_in_ticks(shop: Shop, scale: Scale) -> Costs:
    weights = shop.weights()
    rates = {
        term: float(meant(rate) * (1 if term == "late_jobs" else scale.step))
        for term, rate in weights.items()
        if term in REGULAR_TERMS
    }
    counts = not weights.keys().isdisjoint(DUE_TERMS)
    early = meant(weights.get("earliness", 0)) * scale.step
    earliness = [
        0.0 if job.due is None else float(early * meant(job.weight_if_early))
        for job in (shop.jobs if early else ())
    ]
    return Costs(
        weight=[float(meant(job.weight)) for job in shop.jobs],
        release=[scale.ticks(job.release) for job in shop.jobs],
        due=[
            scale.ticks_up(job.due) if counts and job.due is not None else FOREVER
            for job in shop.jobs
        ],
        due_early=(),
        earliness=earliness if any(earliness) else (),
        **rates,
    )
