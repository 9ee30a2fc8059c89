"""How the suppliers' decomposition gets its cores, in `refute` and in `auto`."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import cache
from typing import NamedTuple

from chainsched.bounds.shop.conflicts import WORK_PER_SECOND
from chainsched.bounds.shop.destructive import SOURCE, Attempt, DestructiveBounding
from chainsched.bounds.shop.prover import kernel_call
from chainsched.bounds.shop.refutation import FINDING, WORK_PER_ITERATION, encode, going
from chainsched.bounds.suppliers.decomposition import Decomposition
from chainsched.bounds.suppliers.subject import SuppliersSubject
from chainsched.core.errors import ModelTooLargeError
from chainsched.core.run import Run
from chainsched.core.tuning import Positive, Share, tunable
from chainsched.hybrid.alongside import alongside
from chainsched.hybrid.refuting import ProvingTuning, wait_for_a_schedule
from chainsched.kernels.ahead import compiling_ahead
from chainsched.problems.suppliers import SuppliersSolution
from chainsched.problems.suppliers.network import Network

SuppliersRun = Run[SuppliersSolution]

_IDLE_SECONDS = 0.02


@tunable("supplier_proving")
class SupplierProvingTuning(NamedTuple):
    """Suppliers: the time for the proof that enumerates assignments."""

    first_share: Share = 0.01
    """The share of all the cores' time that it has before the other bounds of `auto` begin."""
    near_share: Share = 0.3
    """They wait longer while the proof is forecast within this share of the time left."""
    trying_share: Share = 0.03
    """The share of all the cores' time that `auto` gives lower trials if no proof is in reach."""
    raising_share: Share = 0.12
    """Their share while they give the best bound."""
    refute_share: Share = 0.08
    """Their share in `refute`, which then turns to the shop prover on all suppliers at once."""
    patience_seconds: Positive = 0.15
    """`refute` begins with that prover, until it has found nothing better for about so long."""


def refute_assignments(network: Network, run: SuppliersRun) -> None:
    """On all cores, until the run is over or the proof turns out to be out of reach."""
    if run.best.solution is None:
        run.submit(network.to_solution(network.first_plan()))
    if run.finished():
        return
    with suppress(ModelTooLargeError):
        _improve_as_one_shop(SuppliersSubject(network), run)
    sharing = _Sharing(Decomposition(network, run), searching=False)
    sharing.work_while(sharing.deserves_time)


def _improve_as_one_shop(subject: SuppliersSubject, run: SuppliersRun) -> None:
    """Until that stalls. The enumeration would improve a poor solution only in small steps."""
    finder = Attempt(bounding := DestructiveBounding(subject, encode(subject), run), FINDING)
    patience, improved_at = run.tuning(SupplierProvingTuning).patience_seconds * WORK_PER_SECOND, 0
    while going(bounding) and finder.prover.work - improved_at < patience:
        before = run.best.objective
        finder.step()
        if run.best.objective < before:
            improved_at = finder.prover.work


def decompose_alongside(
    network: Network, run: SuppliersRun, others: Callable[[SuppliersRun], None]
) -> None:
    """Beside the search. The ``others`` join in unless the proof comes soon."""
    wait_for_a_schedule(run)
    if run.finished():
        return
    sharing = _Sharing(Decomposition(network, run), searching=True)
    with compiling_ahead(kernel_call(False), run.budget.workers):
        sharing.work_while(sharing.proof_is_near)
        alongside(run, lambda _: sharing.work_while(lambda: True), others)


class _Sharing:
    def __init__(self, decomposition: Decomposition, searching: bool) -> None:
        self._decomposition, self._run = decomposition, decomposition.run
        self._searching, self._failed = searching, False
        self._tuning = self._run.tuning(SupplierProvingTuning)
        self._refuter = cache(lambda _: decomposition.new_refuter())

    def work_while(self, wanted: Callable[[], bool]) -> None:
        def repeat(rank: int) -> None:
            try:
                while self._going() and wanted():
                    self._take_turn(rank)
            except BaseException:
                self._failed = True
                raise

        if self._run.budget.repeatable:
            while self._going() and self.deserves_time():
                self._decomposition.step(self._refuter(0), self._seconds_left())
            return
        with ThreadPoolExecutor(workers := self._run.budget.workers) as pool:
            helpers = pool.map(repeat, range(1, workers))
            repeat(0)
            list(helpers)

    def _take_turn(self, rank: int) -> None:
        run, stepped, began = self._run, False, self._run.budget.elapsed
        if self.deserves_time() and self._may_take_core(rank):
            with run.cores.reserve():
                stepped = self._decomposition.step(self._refuter(rank), self._seconds_left())
        if not stepped:
            run.wait(_IDLE_SECONDS)
        elif run.budget.workers == 1 and self._search_is_fruitful():
            run.wait(run.budget.elapsed - began)

    def _going(self) -> bool:
        decomposition = self._decomposition
        finished = self._run.finished(int(decomposition.work / WORK_PER_ITERATION))
        return not (finished or decomposition.out_of_memory or self._failed)

    def _seconds(self) -> float:
        """Of all cores together. With no limit, they grow with the time that has passed."""
        budget = self._run.budget
        if budget.repeatable and budget.iterations:
            return budget.iterations * WORK_PER_ITERATION / WORK_PER_SECOND
        if budget.repeatable:
            return max(10, 10 * self._decomposition.work / WORK_PER_SECOND)
        return min(budget.time_limit, max(10, 10 * budget.elapsed)) * budget.workers

    def _seconds_left(self) -> float:
        budget = self._run.budget
        if budget.repeatable:
            return self._seconds() - self._decomposition.work / WORK_PER_SECOND
        return min(budget.remaining * budget.workers, self._seconds())

    def _in_reach(self) -> bool:
        return self._decomposition.in_reach(self._seconds_left())

    def proof_is_near(self) -> bool:
        """Or too little has been tried to tell."""
        decomposition = self._decomposition
        tried = decomposition.work / WORK_PER_SECOND / self._seconds()
        near = decomposition.forecast() < self._tuning.near_share * self._seconds_left()
        return near or tried < self._tuning.first_share

    def deserves_time(self) -> bool:
        run, tuning = self._run, self._tuning
        share = tuning.raising_share if run.best.bound_source == SOURCE else tuning.trying_share
        if run.proving or not self._searching:
            share = max(share, tuning.refute_share)
        spent = self._decomposition.rising_work / WORK_PER_SECOND
        return spent < share * self._seconds() or self._in_reach()

    def _may_take_core(self, rank: int) -> bool:
        """The search keeps half of the cores until it has stalled and the proof is in reach."""
        if not self._searching or 2 * rank < self._run.budget.workers:
            return True
        return self._in_reach() and not self._search_is_fruitful()

    def _search_is_fruitful(self) -> bool:
        run, tuning = self._run, self._run.tuning(ProvingTuning)
        patience = min(tuning.stale_share * run.budget.time_limit, tuning.longest_stale_seconds)
        return self._searching and run.budget.elapsed - run.best.improved_at <= patience
