"""An FMM mitigation holds in its three RTD intervals, and stands in when a later pass fails."""

from collections.abc import Sequence

import numpy as np

from smpm_core.arrays import Bools
from smpm_core.ceilings import Ceilings
from smpm_core.messages.settings import LocalRules
from smpm_core.run import Run
from smpm_core.state.carry import intervals_by_quarter, store_ceilings, stored_ceilings
from smpm_core.state.ledger import Kind
from smpm_core.state.view import StateView
from smpm_core.times import QUARTER


def carried_ceilings(view: StateView, run: Run, rules: LocalRules) -> list[Ceilings]:
    """From the latest FMM run that assessed each quarter hour, which in the end is the one where it was binding."""
    if run.header.run != "RTD" or not rules.carry_to_rtd:
        return []
    return [
        layer
        for quarter, intervals in intervals_by_quarter(run).items()
        for layer in stored_ceilings(view, run, Kind.LOCAL_CEILING, quarter, intervals) or ()
    ]


def prior_period_ceilings(view: StateView, run: Run, assessed: Bools) -> tuple[list[Ceilings], Bools]:
    """The ceilings of the last quarter hour that has a result, and the intervals for which there is one.

    A failed HASP or FMM pass looks to the quarter hour before its first assessed interval. A failed RTD pass keeps
    FMM's mitigation for as long as FMM gave one, and that of the last such quarter hour thereafter.
    """
    known = np.zeros(len(assessed), np.bool_)
    quarters = {quarter: at[assessed[at]] for quarter, at in intervals_by_quarter(run).items() if assessed[at].any()}
    layers: list[Ceilings] = []
    source = min(quarters, default=0) - QUARTER
    for quarter, intervals in quarters.items():
        for candidate in (quarter, source) if run.header.run == "RTD" else (source,):
            stored = stored_ceilings(view, run, Kind.LOCAL_CEILING, candidate, intervals)
            if stored is not None:
                layers += stored
                known[intervals], source = True, candidate
                break
    return layers, known


def carry(view: StateView, run: Run, assessed: Bools, lowering: Sequence[Ceilings]) -> None:
    for interval in np.flatnonzero(assessed & run.fmm_intervals).tolist():
        store_ceilings(view, run, Kind.LOCAL_CEILING, run.horizon.starts[interval], lowering)
