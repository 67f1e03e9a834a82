"""Many runs cover an interval. This picks, for each of HASP, FMM and RTD, the one whose bids the market used."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import datetime
from typing import NamedTuple

from smpm_core import Outcome, Run

# Beyond this many runs in hand, as with many markets, the oldest one's intervals are let go early.
_RUNS_IN_HAND = 16


class Slot(NamedTuple):
    market: str
    run: str  # HASP for its own hour; its other intervals are the fifteen-minute market's
    start: int


Standing = tuple[bool, tuple[datetime, int]]


@dataclass(frozen=True)
class Candidate:
    """One run's claim to a slot."""

    outcome: Outcome
    at: int

    @property
    def slot(self) -> Slot:
        run = self._run
        kind = "HASP" if run.horizon.in_hasp_hour[self.at] else run.header.family.upper()
        return Slot(run.header.market, kind, run.horizon.starts[self.at])

    @property
    def standing(self) -> Standing:
        """The latest run wins, but never with a buffer or an already dispatched interval against an open one."""
        return bool(self._run.open[self.at]), self._run.header.order

    @property
    def _run(self) -> Run:
        return self.outcome.working.run


def candidates(outcome: Outcome) -> list[Candidate]:
    return [Candidate(outcome, at) for at in range(len(outcome.working.run.horizon))]


def final_candidates(outcomes: Iterable[Outcome]) -> Iterator[Candidate]:
    """Each slot's winner, once the horizons have moved past it.

    A slot comes again if a later run does reach back to it, and then replaces what came before.
    """
    pending: dict[Slot, Candidate] = {}
    best: dict[Slot, Standing] = {}
    for outcome in outcomes:
        firsts: dict[tuple[str, str], int] = {}
        for candidate in candidates(outcome):
            slot = candidate.slot
            firsts.setdefault((slot.market, slot.run), slot.start)
            if slot not in best or candidate.standing >= best[slot]:
                pending.pop(slot, None)
                best[slot], pending[slot] = candidate.standing, candidate
        for slot in [slot for slot in pending if slot.start < firsts.get((slot.market, slot.run), slot.start)]:
            yield pending.pop(slot)
        while len({id(candidate.outcome) for candidate in pending.values()}) > _RUNS_IN_HAND:
            yield pending.pop(next(iter(pending)))
    yield from pending.values()
