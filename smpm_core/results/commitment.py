"""The result's commitment-cost verdicts, mitigated costs and settlement values."""

import numpy as np

from smpm_core.arrays import cells_by_interval
from smpm_core.ceilings import causes_of
from smpm_core.commitment.costs import COST_CAUSES
from smpm_core.commitment.settlement import Settlement
from smpm_core.results.local import Entry, path_entries, verdict_entry
from smpm_core.run import Run
from smpm_core.times import format_time
from smpm_core.working import Working


def add_commitment(intervals: list[Entry], working: Working) -> None:
    run, test = working.run, working.commitment
    if test is None:
        return
    for interval in intervals:
        interval.update(critical_constraints=[], minimum_online=[], commitment_costs=[], settlements=[])
    for at, entry in path_entries(run, test.critical):
        intervals[at]["critical_constraints"].append(entry)
    for moc in test.minimum_online:
        for at in np.flatnonzero(moc.tested).tolist():
            verdict = verdict_entry(run, moc.residual, at, bool(moc.residual.passes[at]))
            needed = [run.resources.ids[row] for row in moc.constraint.resource[moc.needed[:, at]]]
            intervals[at]["minimum_online"].append({"id": moc.constraint.id, **verdict, "needed": needed})

    owner, bid, value, causes = (a.tolist() for a in (run.costs.resource, run.costs.bid, test.in_force, test.causes))
    named = {bits: causes_of(bits, COST_CAUSES) for bits in np.unique(test.causes).tolist()}
    for at, row in cells_by_interval(test.causes > 0):
        intervals[at]["commitment_costs"].append(
            {
                "resource": run.resources.ids[owner[row]],
                "component": run.costs.component[row],
                "bid": bid[row][at],
                "value": value[row][at],
                "causes": named[causes[row][at]],
            }
        )
    for settlement in sorted(test.settlements, key=lambda settlement: settlement.resource):
        intervals[settlement.interval]["settlements"].append(_settlement_entry(run, settlement))


def _settlement_entry(run: Run, settlement: Settlement) -> Entry:
    return {
        "resource": run.resources.ids[settlement.resource],
        "reason": settlement.reason,
        "since": format_time(settlement.lock.since),
        "bids": settlement.lock.bids,
        "values": settlement.values,
        "listed_paths": settlement.paths,
        "energy_price": settlement.energy_price,
    }
