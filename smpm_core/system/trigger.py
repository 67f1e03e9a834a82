"""When the system test is made, and for which BAAs."""

from dataclasses import dataclass

import numpy as np

from smpm_core.arrays import PRICE_SLACK, Bools
from smpm_core.messages.settings import Rules
from smpm_core.run import Run

SKIPPED = ("buffer", "already_dispatched", "not_configured")


@dataclass(frozen=True)
class Trigger:
    group: Bools  # [BAA, interval]: BHP, the highest-priced among the BAAs that passed the ramp test
    reason: list[str | None]  # why an interval is not tested
    tested: Bools


def trigger(run: Run, rules: Rules) -> Trigger:
    baas = run.baas
    passed = ~baas.failed_ramp_test
    highest = np.where(passed, baas.price, -np.inf).max(axis=0)
    group = passed & (highest - baas.price <= rules.price_tolerance + PRICE_SLACK)
    price = baas.price[baas.ciso]
    obstacles = {
        "not_configured": ~_configured(run, rules),
        "ciso_failed_ramp_test": ~passed[baas.ciso],
        "ciso_not_highest": ~group[baas.ciso],
        "no_price_separation": (group == passed).all(axis=0),
        "price_screen": (price < rules.min_price) | (price <= run.peaker_price),
    }
    reason = [
        closed or next((name for name, applies in obstacles.items() if applies[interval]), None)
        for interval, closed in enumerate(run.closed_reason)
    ]
    return Trigger(group, reason, np.array([why is None for why in reason]))


def _configured(run: Run, rules: Rules) -> Bools:
    eligible = run.open & (run.header.run in rules.assess)
    if rules.hasp_hour_only and run.header.run == "HASP":
        eligible &= run.horizon.in_hasp_hour
    if rules.max_intervals is not None:
        eligible &= np.cumsum(eligible) <= rules.max_intervals
    return eligible
