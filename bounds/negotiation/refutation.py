"""The negotiation's prover: a dynamic programme that refutes any cost below the incumbent's."""

import math
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from itertools import islice
from typing import Annotated, NamedTuple

import numpy as np
from pydantic import Field

from chainsched.bounds.negotiation.jobs import Job, scale_costs
from chainsched.bounds.negotiation.labels import MOST_JOBS, Label
from chainsched.bounds.negotiation.layers import Layers, Stopped
from chainsched.bounds.negotiation.multipliers import completion_bounds
from chainsched.core.run import Run
from chainsched.core.tuning import Factor, Several, Share, tunable
from chainsched.problems.negotiation import NegotiationSolution
from chainsched.problems.negotiation.indexed import IndexedJobs, Sequences

SOURCE = "dynamic programme"
TOO_MANY_JOBS = f"the prover takes at most {MOST_JOBS} jobs"
# The time of a smaller layer is mostly Python's.
_TIMED_LABELS = 5000
_IDLE_SECONDS = 0.01
# A pass has about as many labels as so many of its largest layer.
_LARGE_LAYERS = 15


@tunable("negotiation_prover")
class LabelTuning(NamedTuple):
    """The negotiation's dynamic programme."""

    most_labels: Annotated[int, Field(ge=2, le=30_000_000)] = 4_000_000
    """In a layer. Each takes about 250 bytes in all."""
    first_beam: Several = 200
    """The labels that the first beam search keeps in each layer."""
    beam_growth: Annotated[int, Field(ge=2, le=1000)] = 8
    """Each beam is so many times wider than the one before."""
    beams_before_proof: Several = 2
    """A better incumbent makes the proof shorter."""
    layers_ahead: Factor = 5.0
    """A proof is given up at a layer so large that there is no time for so many like it."""
    bound_share: Share = 0.25
    """Of the budget that is then left, for a proof of a lower target."""
    progress_for_retry: Share = 0.1
    """The proof is tried again once a better solution has closed this share of the gap."""
    labels_per_iteration: Several = 20_000
    """What an iteration is worth."""
    most_threads: Several = 8
    """More gain little, since a part of each layer is built on one."""


def takes(jobs: IndexedJobs) -> bool:
    return jobs.count <= MOST_JOBS


def prove(indexed: IndexedJobs, run: Run[NegotiationSolution], *, widening: bool) -> None:
    """Waits for a first solution.

    Once a proof is given up, better solutions come from ever wider beams with ``widening``, and
    otherwise from a search that runs alongside.
    """
    while run.best.solution is None and not run.finished():
        run.wait(_IDLE_SECONDS)
    if run.finished():
        return
    try:
        Prover(indexed, run).solve(widening)
    except MemoryError:
        run.details["unproven"] = "the prover ran out of memory"


class Prover:
    def __init__(self, indexed: IndexedJobs, run: Run[NegotiationSolution]) -> None:
        solution = run.best.solution
        assert solution is not None
        self._indexed, self._run, self._tuning = indexed, run, run.tuning(LabelTuning)
        self._scaled = scale_costs(indexed, run.best.step, run.best.objective)
        makespan = indexed.ends(indexed.to_sequences(solution))[1].max()
        with run.cores.reserve():
            self._tables = completion_bounds(self._scaled, makespan, run)
        self._extended, self._timed_labels, self._timed_seconds = 0, 0, 0.0

    def solve(self, widening: bool) -> None:
        run, tuning = self._run, self._tuning
        threads, retry_below = min(run.budget.workers, tuning.most_threads), math.inf
        widths = self._beam_widths()
        for width in islice(widths, tuning.beams_before_proof):
            self.beam_search(width, 1)
        while not run.finished() and self._affordable() > 0:
            if run.best.objective < retry_below:
                objective = run.best.objective
                self.refute(threads)
                retry_below = objective - tuning.progress_for_retry * (objective - run.best.bound)
            elif widening and (width := next(widths, 0)):
                self.beam_search(width, threads)
            elif widening or run.budget.iterations is not None or run.budget.repeatable:
                return
            else:
                run.wait(_IDLE_SECONDS)

    def _beam_widths(self) -> Iterator[int]:
        width = self._tuning.first_beam
        while width < self._tuning.most_labels:
            yield width
            width *= self._tuning.beam_growth
        yield self._tuning.most_labels

    def beam_search(self, width: int, threads: int) -> None:
        """Keep the labels with the least bounds. It is a proof too, if none has to be dropped."""
        with self._layers(threads) as layers:
            while layers.growing:
                affordable = max(self._tuning.first_beam, self._affordable() / layers.steps_left)
                self._advance(layers, self._target(), min(width, affordable))

    def refute(self, threads: int) -> None:
        """Keep every label within the target. Where they are too many, lower the target."""
        with self._layers(threads) as layers:
            while layers.growing and layers.least_dropped == math.inf:
                ahead = min(self._tuning.layers_ahead, layers.steps_left)
                self._advance(layers, self._target(), self._affordable() / ahead)
            width = self._tuning.bound_share * self._affordable() / _LARGE_LAYERS
            while layers.growing:
                self._advance(layers, min(self._target(), layers.least_dropped), width)

    def _target(self) -> float:
        return self._scaled.target(self._run.best.objective)

    def _affordable(self) -> float:
        """How many more labels the budget will pay for."""
        budget, labels = self._run.budget, math.inf
        if self._timed_seconds:
            labels = budget.remaining * self._timed_labels / self._timed_seconds
        if budget.iterations is None:
            return labels
        return min(labels, budget.iterations * self._tuning.labels_per_iteration - self._extended)

    @contextmanager
    def _layers(self, threads: int) -> Iterator[Layers]:
        """A pass, which holds its cores throughout and reports when it is complete."""
        run, jobs = self._run, self._scaled.jobs
        with ExitStack() as stack:
            for _ in range(threads):
                stack.enter_context(run.cores.reserve())
            pool = stack.enter_context(ThreadPoolExecutor(threads))
            capacity = self._tuning.most_labels
            layers = Layers(jobs, self._tables, capacity, (pool, threads), run.finished)
            try:
                yield layers
            except Stopped:
                return
        if len(layers.labels):
            self._offer(layers.steps_to(int(layers.labels[Label.cost].argmin())))
        self._report(layers.least_dropped)

    def _advance(self, layers: Layers, target: float, width: float) -> None:
        budget, extended = self._run.budget, len(layers.labels)
        began = budget.elapsed
        layers.advance(target, int(max(1, min(width, self._tuning.most_labels))))
        self._extended += extended
        if extended >= _TIMED_LABELS and not budget.repeatable:
            self._timed_labels += extended
            self._timed_seconds += budget.elapsed - began
        if layers.steps_left:
            self._report(layers.labels[Label.bound].min(initial=layers.least_dropped))

    def _report(self, bound: float) -> None:
        """Any better schedule passes through a label with at least this bound."""
        self._run.raise_bound(min(self._run.best.objective, bound * self._scaled.unit), SOURCE)

    def _offer(self, steps: list[int]) -> None:
        """A job's first step makes it, unless it was made at the start."""
        making = np.flatnonzero(self._scaled.jobs.rows[Job.make] == 0).tolist()
        sending: list[int] = []
        for job in steps:
            (sending if job in making else making).append(job)
        indexed, original = self._indexed, self._scaled.original
        sequences = Sequences.of(original[making], original[sending])
        self._run.offer(indexed.cost(sequences), lambda: indexed.to_solution(sequences))
