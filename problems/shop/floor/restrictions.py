"""The rules of a shop that can leave it without a schedule, one by one and in the user's names."""

from collections.abc import Collection, Iterator, Sequence
from typing import Any, NamedTuple

from chainsched.core.numbers import show
from chainsched.problems.shop.instance import Shop
from chainsched.problems.shop.parts import Job, Link, Operation, Pin

_MOST_NAMED = 12


class Restriction(NamedTuple):
    key: str
    """The instance's key that states it."""
    owner: tuple[str, int] | int | str | None
    """A job and its step, which is 0 for the job itself; a link's place; or a budget."""
    text: str


def restrictions_of(shop: Shop) -> Iterator[Restriction]:
    """Job by job, so that neighbours in the list tend to clash together."""
    jobs, links = {job.name: job for job in shop.jobs}, dict[str, list[int]]()
    for index, link in enumerate(shop.links):
        links.setdefault(link.first[0], []).append(index)
    for job in shop.jobs:
        yield from _of_job(shop, job)
        for index in links.get(job.name, ()):
            yield Restriction("links", index, _link_text(shop.links[index], jobs))
    for name, size in shop.budgets.items():
        yield Restriction("budgets", name, f'the budget "{name}" of {show(size)}')
    if shop.permutation:
        yield Restriction("permutation", None, "one job order on all machines")


def _of_job(shop: Shop, job: Job) -> Iterator[Restriction]:
    for number, step in enumerate(job.operations, 1):
        owner, name = (job.name, number), _step_name(job, number)
        if step.pin and not step.fixed:
            yield Restriction("pin", owner, f"the pin of {name} to {_pin_text(shop, step.pin)}")
        if step.deadline is not None and not step.fixed:
            text = f"the deadline of {name} at {_moment(shop, step.deadline)}"
            yield Restriction("deadline", owner, text)
        if number < len(job.operations):
            if (longest := shop.max_wait_after(step)) is not None:
                text = f"the longest wait of {show(longest)} after {name}"
                yield Restriction("max_wait", owner, text)
            if shop.blocks(step):
                yield Restriction("blocking", owner, f"the blocking by {name}")
    if job.deadline is not None:
        text = f'the deadline of job "{job.name}" at {_moment(shop, job.deadline)}'
        yield Restriction("deadline", (job.name, 0), text)


def _step_name(job: Job, number: int) -> str:
    code = job.operations[number - 1].code
    return f'job "{job.name}" step {number}' + (f' "{code}"' if code else "")


def _moment(shop: Shop, moment: float) -> str:
    return (shop.clock.text(moment) if shop.clock else None) or show(moment)


def _pin_text(shop: Shop, pin: Pin) -> str:
    parts = [f'cell "{pin.cell}"'] if pin.cell else []
    parts += [f"machine {pin.machine}"] if pin.machine else []
    parts += [] if pin.start is None else [f"start at {_moment(shop, pin.start)}"]
    return ", ".join(parts)


def _link_text(link: Link, jobs: dict[str, Job]) -> str:
    first, second = (_step_name(jobs[job], step) for job, step in (link.first, link.second))
    lag = (
        f"at least {show(link.min)}"
        if link.max is None
        else f"{show(link.min)} to {show(link.max)}"
    )
    return f"the {link.kind} link of {lag} from {first} to {second}"


def clash_text(restrictions: Sequence[Restriction]) -> str:
    texts = [restriction.text for restriction in restrictions[:_MOST_NAMED]]
    if len(restrictions) == 1:
        return f"no schedule can keep {texts[0]}"
    more = [f"and {len(restrictions) - _MOST_NAMED:,} more"] * (len(restrictions) > _MOST_NAMED)
    return f"these cannot all hold: {'; '.join(texts + more)}"


def with_only(shop: Shop, restrictions: Sequence[Restriction], all_jobs: bool) -> Shop:
    """The shop without its other restrictions. Every schedule costs 0, so the first is optimal.

    Unless ``all_jobs`` are asked for, it also leaves out the jobs that could simply wait.
    """
    kept = {(key, owner) for key, owner, _ in restrictions}
    links = tuple(link for index, link in enumerate(shop.links) if ("links", index) in kept)
    budgets = {name: size for name, size in shop.budgets.items() if ("budgets", name) in kept}
    names = {owner[0] for _, owner in kept if isinstance(owner, tuple)}
    names.update(job for link in links for job, _ in (link.first, link.second))

    def operation(job: Job, number: int, step: Operation) -> Operation:
        given: dict[str, Any] = {"pin": step.pin, "deadline": step.deadline}
        given |= {"max_wait": shop.max_wait_after(step), "blocking": shop.blocks(step) or None}
        own = {key: given[key] if (key, (job.name, number)) in kept else None for key in given}
        if any(mode.uses for mode in step.modes):
            uses = ({n: mode.uses[n] for n in mode.uses if n in budgets} for mode in step.modes)
            pairs = zip(step.modes, uses, strict=True)
            own["modes"] = tuple(mode.model_copy(update={"uses": used}) for mode, used in pairs)
        return step.model_copy(update=own)

    def relaxed(job: Job) -> Job:
        steps = tuple(operation(job, *numbered) for numbered in enumerate(job.operations, 1))
        deadline = job.deadline if ("deadline", (job.name, 0)) in kept else None
        return job.model_copy(update={"operations": steps, "deadline": deadline})

    jobs = shop.jobs if all_jobs or budgets else _needed_for(shop.jobs, names) or shop.jobs
    return shop.model_copy(
        update={
            "objective": {"makespan": 0},
            "no_wait": False,
            "blocking": False,
            "permutation": ("permutation", None) in kept,
            "links": links,
            "budgets": budgets,
            "jobs": tuple(map(relaxed, jobs)),
        }
    )


def _needed_for(jobs: Sequence[Job], names: Collection[str]) -> list[Job]:
    """The named jobs and those that have begun, with all their parts."""
    by_name, needed = {job.name: job for job in jobs}, set[str]()
    waiting = [job.name for job in jobs if job.name in names or job.operations[0].fixed]
    while waiting:
        if (name := waiting.pop()) not in needed:
            needed.add(name)
            waiting += by_name[name].after
    return [job for job in jobs if job.name in needed]
