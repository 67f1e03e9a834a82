"""The LMP decomposition: which resources gain from uncompetitive constraints, and their competitive LMP."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from smpm_core.arrays import PRICE_SLACK, Bools, Floats
from smpm_core.local.counterflow import Counterflow
from smpm_core.local.index import PathTest
from smpm_core.system.assessment import SystemTest


@dataclass(frozen=True)
class Decomposition:
    """By [resource, interval], in $/MWh."""

    congestion: Floats  # Σ −shift factor × shadow price, over the uncompetitive constraints
    competitive_lmp: Floats  # LMP − congestion
    floor: Floats  # the same, after the system's competitive price has had its say
    fails: Bools


def effective_to(flow: Counterflow, tests: Sequence[PathTest], when: Sequence[Bools]) -> Bools:
    """The cells of resources that relieve a constraint, in the intervals given for it."""
    cells = np.zeros(flow.run.resources.schedule.shape, np.bool_)
    for test, intervals in zip(tests, when, strict=True):
        if intervals.any():
            cells[test.constraint.resource[flow.effective(test.constraint.shift_factor)]] |= intervals
    return cells


def decompose(flow: Counterflow, tests: Sequence[PathTest], system: SystemTest) -> Decomposition:
    """A resource fails if its uncompetitive congestion is positive, or it relieves a failing path with slack."""
    run = flow.run
    congestion = np.zeros(run.resources.schedule.shape)
    for test in tests:
        if test.fails.any():
            constraint = test.constraint
            congestion[constraint.resource] -= constraint.shift_factor[:, None] * (constraint.shadow_price * test.fails)
    relieves_binding = effective_to(flow, tests, [test.fails & test.constraint.binding for test in tests])
    relieves_slack = effective_to(flow, tests, [test.fails & ~test.constraint.binding for test in tests])
    competitive_lmp = run.resources.lmp - congestion
    fails = (relieves_binding & (congestion > PRICE_SLACK)) | relieves_slack
    return Decomposition(congestion, competitive_lmp, _floor(flow, competitive_lmp, system), fails)


def _floor(flow: Counterflow, competitive_lmp: Floats, system: SystemTest) -> Floats:
    """Where the system test failed, the energy price inside a competitive LMP is not competitive either."""
    run, reading = flow.run, flow.rules.system_price
    if reading == "ignored" or not system.prices:
        return competitive_lmp
    applies = system.trigger.group[run.resources.baa] & ~np.isnan(system.floor)
    if reading == "caps_floor":
        lowered = np.minimum(competitive_lmp, system.floor)
    else:
        lowered = competitive_lmp - np.maximum(run.baas.price[run.resources.baa] - system.floor, 0)
    return np.where(applies, lowered, competitive_lmp)
