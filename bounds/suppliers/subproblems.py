"""Whether each supplier can finish its jobs in time, as the shop prover decides it."""

from collections import deque
from collections.abc import Sequence

from chainsched.bounds.shop.conflicts import ProverTuning, Verdict
from chainsched.bounds.shop.prover import Prover
from chainsched.bounds.shop.refutation import PROVING, encode
from chainsched.bounds.shop.subject import ShopSubject
from chainsched.problems.suppliers.network import Network, Share

_MOST_REMEMBERED = 2000
# Encoding a shop takes about as long as so much of the prover's work.
_WORK_PER_OPERATION = 10_000


class Findings:
    """The latest answers of the shop prover, for all threads. A set has a bit for each job."""

    def __init__(self, network: Network) -> None:
        self._network = network
        machines = network.machines
        self._covers = [[all(one >= other) for other in machines] for one in machines]
        """Whether one supplier has all the machines of another."""
        self._refuted = deque[tuple[int, int, int]](maxlen=_MOST_REMEMBERED)
        self._shares = deque[tuple[int, int, Share]](maxlen=_MOST_REMEMBERED // 10)

    def note_refuted(self, supplier: int, jobs: int, trial: int) -> None:
        self._refuted.append((supplier, jobs, trial))

    def refuted(self, supplier: int, jobs: int, trial: int) -> bool:
        """More jobs, fewer machines and less time do not help."""
        return any(
            known_jobs & jobs == known_jobs and trial <= until and self._covers[known][supplier]
            for known, known_jobs, until in self._refuted.copy()
        )

    def note_share(self, supplier: int, jobs: int, share: Share) -> None:
        self._shares.appendleft((supplier, jobs, share))

    def share(self, supplier: int, jobs: int) -> Share:
        """With the latest schedule that is known, or else a dispatched one."""
        for known, known_jobs, share in self._shares.copy():
            if (known, known_jobs) == (supplier, jobs):
                return share
        return self._network.dispatched(
            supplier, (job for job in range(jobs.bit_length()) if jobs >> job & 1)
        )


class Subproblems:
    """Those of one assignment. One refutation is enough, so the suppliers take turns."""

    def __init__(self, sets: Sequence[int], findings: Findings, tuning: ProverTuning) -> None:
        self._sets, self._findings, self._tuning = sets, findings, tuning
        self.plan = [findings.share(supplier, jobs) for supplier, jobs in enumerate(sets)]
        self._provers: dict[int, Prover] = {}
        self._work = [0] * len(sets)

    @property
    def work(self) -> int:
        return sum(self._work)

    def advance(self, trial: int, work: float) -> Verdict:
        """After the verdict `FEASIBLE`, the ``plan`` ends by the trial."""
        late = [supplier for supplier, share in enumerate(self.plan) if share.makespan > trial]
        if not late:
            return Verdict.FEASIBLE
        supplier = min(late, key=lambda one: (self._work[one], -self.plan[one].makespan))
        prover, share = self._prover(supplier), self.plan[supplier]
        prover.aim(trial)
        verdict = prover.advance(work)
        self._work[supplier] = prover.work + _WORK_PER_OPERATION * share.shop.operations
        if verdict == Verdict.REFUTED:
            self._findings.note_refuted(supplier, self._sets[supplier], trial)
        if verdict != Verdict.FEASIBLE:
            return verdict
        machine, start, end, _ = prover.schedule()
        timetable = share.shop.schedule_near((start + end).tolist(), machine.tolist())
        prover.follow(timetable)
        self.plan[supplier] = share._replace(timetable=timetable)
        self._findings.note_share(supplier, self._sets[supplier], self.plan[supplier])
        return Verdict.PAUSED

    def _prover(self, supplier: int) -> Prover:
        if supplier not in self._provers:
            _, shop, timetable = self.plan[supplier]
            assert timetable is not None
            self._provers[supplier] = Prover(encode(ShopSubject(shop)), PROVING, self._tuning)
            self._provers[supplier].follow(timetable)
        return self._provers[supplier]
