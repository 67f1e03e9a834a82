"""Each resource's maximum and minimum supply, SCF, which every test starts from."""

from dataclasses import dataclass
from functools import cached_property, reduce

import numpy as np

from smpm_core.arrays import Bools, Floats
from smpm_core.ramps import DOWN, UP, reach
from smpm_core.run import EXPORT, GENERATOR, Run
from smpm_core.state.schedules import Priors


@dataclass(frozen=True)
class Limit:
    """What set one end of a resource's range in one interval."""

    mw: float
    set_by: str
    terms: dict[str, float]  # every finite limit that competed


class Supply:
    """For generators and storage, in MW:

    maximum = min(UCL − RU − SR − NR, UEL − SR − NR, EDmax − δ(RU + SR + NR), EN(t−1) + RRU)
    minimum = η · max(LCL + RD, ESS, EDmin + δ·RD, EN(t−1) − RRD), where storage has η = 1

    An import ranges from its self-schedule to its bid's top, and an export the same, negated.
    """

    def __init__(self, run: Run, priors: Priors, adjust_for_reserves: bool) -> None:
        self.run, self.priors, self._delta = run, priors, float(adjust_for_reserves)
        self._resources = run.resources
        self._is_generator = (run.resources.kind == GENERATOR)[:, None]

    @cached_property
    def fixed(self) -> Bools:
        """Held at its schedule: no bid, another BAA's import or export, or an hourly block outside HASP's hour."""
        resources = self._resources
        tie = ~resources.internal[:, None]
        block = resources.hourly[:, None] & ~self.run.horizon.in_hasp_hour
        fixed: Bools = ~resources.bids.exists | (tie & (block | ~self.run.in_ciso[:, None]))
        return fixed

    @cached_property
    def operating_limit(self) -> Floats:
        """UOL."""
        return _given_or(self._resources.upper_limit, self._resources.bids.top)

    @cached_property
    def minimum_load(self) -> Floats:
        """LOL, or Pmin."""
        return _given_or(self._resources.lower_limit, self._resources.bids.bottom)

    @cached_property
    def _regulating(self) -> Bools:
        return self._resources.reg_up + self._resources.reg_down > 0

    @cached_property
    def upper_terms(self) -> dict[str, Floats]:
        """NaN where a limit is not given."""
        r = self._resources
        contingency = r.spin + r.non_spin
        reserves = r.reg_up + contingency
        regulating = np.where(self._regulating, np.fmin(r.upper_reg_limit, r.capacity_limit), np.nan)
        return {
            "bid_top": r.bids.top - contingency,
            "upper_limit": self.operating_limit - reserves,
            "regulating_limit": regulating - reserves,
            "max_goto": r.max_goto - self._delta * reserves,
            "ramp_up": reach(r.ramp_up, self.priors.mw, self.run.horizon.minutes, UP),
        }

    @cached_property
    def lower_terms(self) -> dict[str, Floats]:
        r = self._resources
        return {
            "lower_limit": self.minimum_load + r.reg_down,
            "regulating_limit": np.where(self._regulating, r.lower_reg_limit, np.nan) + r.reg_down,
            "self_schedule": r.self_schedule,
            "min_goto": r.min_goto + self._delta * r.reg_down,
            "ramp_down": reach(r.ramp_down, self.priors.mw, self.run.horizon.minutes, DOWN),
        }

    @cached_property
    def held_online(self) -> Bools:
        """η."""
        r = self._resources
        reserved = self._regulating | (r.spin > 0) | ((r.non_spin > 0) & (r.schedule > 0))
        held: Bools = ~self._is_generator | r.must_run | (r.self_schedule > 0) | reserved | (r.min_goto > 0)
        return held

    @cached_property
    def maximum(self) -> Floats:
        return self.maximum_with(self.upper_terms["ramp_up"])

    @cached_property
    def minimum(self) -> Floats:
        return self.minimum_with(self.lower_terms["ramp_down"], self.held_online, self.maximum)

    def maximum_with(self, ramp_up: Floats) -> Floats:
        r = self._resources
        internal = reduce(np.fmin, {**self.upper_terms, "ramp_up": ramp_up}.values())
        internal = np.where(self._is_generator, np.maximum(internal, 0), internal)
        return self._by_kind(internal, r.bids.top, -r.self_schedule)

    def minimum_with(self, ramp_down: Floats, stays_online: Bools, maximum: Floats) -> Floats:
        r = self._resources
        internal = np.where(stays_online, reduce(np.fmax, {**self.lower_terms, "ramp_down": ramp_down}.values()), 0)
        return np.minimum(self._by_kind(internal, r.self_schedule, -r.bids.top), maximum)

    def _by_kind(self, internal: Floats, imported: Floats, exported: Floats) -> Floats:
        r = self._resources
        mw = np.where(r.internal[:, None], internal, np.where((r.kind == EXPORT)[:, None], exported, imported))
        mw = np.where(self.fixed, r.injection, mw)
        mw[r.virtual] = 0
        return mw

    @cached_property
    def ramp_is_guessed(self) -> Bools:
        """By resource: its first interval's range rests on an assumed prior schedule."""
        r = self._resources
        guessed: Bools = self.priors.assumed & r.bids.exists[:, 0] & (r.ramp_up.limited | r.ramp_down.limited)[:, 0]
        return guessed

    def limits(self, resource: int, interval: int) -> tuple[Limit, Limit]:
        """What set the maximum, and what set the minimum."""
        cell, r = (resource, interval), self._resources
        upper, lower = float(self.maximum[cell]), float(self.minimum[cell])
        if r.virtual[resource] or self.fixed[cell]:
            held = "no_bid" if not r.bids.exists[cell] else "hourly_block" if self.run.in_ciso[resource] else "eim_tie"
            reason = "virtual" if r.virtual[resource] else held
            return Limit(upper, reason, {}), Limit(lower, reason, {})
        if r.internal[resource]:
            above, below = (
                {name: float(term[cell]) for name, term in terms.items() if np.isfinite(term[cell])}
                for terms in (self.upper_terms, self.lower_terms)
            )
        elif r.kind[resource] == EXPORT:
            above, below = {"self_schedule": -float(r.self_schedule[cell])}, {"bid_top": -float(r.bids.top[cell])}
        else:
            above, below = {"bid_top": float(r.bids.top[cell])}, {"self_schedule": float(r.self_schedule[cell])}
        top = next((name for name, mw in above.items() if mw == upper), "zero")
        bottom = next((name for name, mw in below.items() if mw == lower), "maximum")
        return Limit(upper, top, above), Limit(lower, bottom if self.held_online[cell] else "can_shut_down", below)


def _given_or(given: Floats, default: Floats) -> Floats:
    return np.where(np.isnan(given), default, given)
