"""The result's warnings: wherever missing input changed what could be done."""

import numpy as np

from smpm_core.arrays import Bools, cells_by_interval
from smpm_core.results.local import Entry
from smpm_core.working import Working


def add_warnings(intervals: list[Entry], working: Working) -> None:
    run, system, local = working.run, working.system, working.local
    no_default_bid, no_lmp = system.no_default_bid | local.no_default_bid, local.no_lmp.copy()
    for settlement in working.commitment.settlements if working.commitment else ():
        cell = settlement.resource, settlement.interval
        no_lmp[cell] |= bool(settlement.paths) and np.isnan(run.resources.lmp[cell])
        no_default_bid[cell] |= "binding" in settlement.paths and not run.resources.default_bids.exists[cell]
    for interval in intervals:
        interval["warnings"] = []
    for code, subject, ids, cells in (
        ("no_prior_schedule", "resource", run.resources.ids, _no_prior_schedule(working)[:, None]),
        ("no_default_bid", "resource", run.resources.ids, no_default_bid),
        ("no_lmp", "resource", run.resources.ids, no_lmp),
        ("intertie_overscheduled", "intertie", run.interties.ids, system.flows.overscheduled),
    ):
        for at, row in cells_by_interval(cells):
            intervals[at]["warnings"].append({"code": code, subject: ids[row]})
    for test in local.tests:
        if test.residual is None:
            for at in np.flatnonzero(test.tested).tolist():
                intervals[at]["warnings"].append({"code": "default_designation", "constraint": test.constraint.id})


def _no_prior_schedule(working: Working) -> Bools:
    """The resources whose assumed prior schedule entered a test of the first interval."""
    counted = np.zeros(len(working.run.resources.ids), np.bool_)
    for test in (*working.local.tests, *(working.commitment.critical if working.commitment else ())):
        if test.tested[0] and test.residual is not None:
            counted[test.constraint.resource[working.counterflow.effective(test.constraint.shift_factor)]] = True
    return working.system.no_prior_schedule | (counted & working.supply.ramp_is_guessed)
