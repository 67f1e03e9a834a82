"""The local test of a whole run, with its fallbacks."""

from dataclasses import dataclass, field

import numpy as np

from smpm_core.arrays import Bools
from smpm_core.ceilings import Ceilings, default_bid_ceilings
from smpm_core.local.counterflow import Counterflow
from smpm_core.local.decomposition import Decomposition, decompose, effective_to
from smpm_core.local.history import History
from smpm_core.local.index import PathTest, constraint_residual
from smpm_core.local.persistence import prior_period_ceilings
from smpm_core.local.transfer_limits import transfer_limits
from smpm_core.messages.settings import Rules
from smpm_core.run import Constraint
from smpm_core.state.view import StateView
from smpm_core.system.assessment import SystemTest


@dataclass
class LocalTest:
    constraints: list[Constraint]  # the solution's and the BAAs' import limits, by id
    assessed: Bools  # by interval
    tests: list[PathTest]  # of the constraints that were tested in any interval
    no_default_bid: Bools
    no_lmp: Bools
    decomposition: Decomposition | None = None
    fallback: dict[int, str] = field(default_factory=dict)  # by interval: what stood in for the decomposition
    ceilings: list[Ceilings] = field(default_factory=list)


def assess_local(flow: Counterflow, system: SystemTest, history: History, view: StateView, rules: Rules) -> LocalTest:
    run = flow.run
    constraints = sorted([*run.constraints, *transfer_limits(run, rules.price_tolerance)], key=lambda c: c.id)
    assessed = run.open & (run.header.run in rules.local.assess)
    tests = [test for constraint in constraints if (test := _test_path(constraint, assessed, flow, history))]
    nothing = np.zeros(run.resources.schedule.shape, np.bool_)
    local = LocalTest(constraints, assessed, tests, nothing, nothing)
    if "decomposition" in run.failed_steps:
        _fall_back(local, flow, view)
    elif any(test.fails.any() for test in tests):
        local.decomposition = parts = decompose(flow, tests, system)
        priced = ~np.isnan(run.resources.lmp)
        local.no_lmp = parts.fails & ~priced & run.resources.mitigable[:, None] & run.resources.bids.exists
        ceilings, local.no_default_bid = default_bid_ceilings("local", run.resources, parts.fails & priced, parts.floor)
        local.ceilings = [ceilings]
    return local


def _test_path(constraint: Constraint, assessed: Bools, flow: Counterflow, history: History) -> PathTest | None:
    """The first index. Slack is added to the demand, to test the path as if it were to bind."""
    rules = flow.rules
    tested = assessed & (constraint.binding if rules.threshold is None else constraint.loaded_to(rules.threshold))
    if not tested.any():
        return None
    if "path_test" in flow.run.failed_steps:
        competitive = constraint.deemed_competitive or history.designated_competitive(constraint.id)
        return PathTest(constraint, tested, None, np.full(len(tested), competitive))
    fringe = flow.net_buyer if rules.net_buyers_are_fringe else None
    residual = constraint_residual(constraint, flow, flow.from_previous, constraint.unloaded, fringe)
    return PathTest(constraint, tested, residual, residual.passes | constraint.deemed_competitive)


def _fall_back(local: LocalTest, flow: Counterflow, view: StateView) -> None:
    """The prior period's mitigation; where none is on record, effective resources go to their default bids."""
    run, unresolved = flow.run, local.assessed.copy()
    if flow.rules.default_mitigation == "prior_period":
        local.ceilings, known = prior_period_ceilings(view, run, local.assessed)
        unresolved &= ~known
    caught = effective_to(flow, local.tests, [test.fails & unresolved for test in local.tests])
    ceilings, local.no_default_bid = default_bid_ceilings("local", run.resources, caught, np.array(-np.inf))
    local.ceilings.append(ceilings)
    local.fallback = {
        interval: "default_bid" if unresolved[interval] else "prior_period"
        for interval in np.flatnonzero(local.assessed).tolist()
    }
