"""What each resource can do against a constraint, and who controls it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from smpm_core.arrays import MW_TOLERANCE, NONE, Bools, Floats, sum_by
from smpm_core.messages.settings import LocalRules
from smpm_core.ramps import DOWN, UP, reach_from_initial
from smpm_core.run import EXPORT
from smpm_core.supply import Supply


@dataclass(frozen=True)
class Range:
    """MW of output. Charging and exports are demand, so neither end is below zero."""

    maximum: Floats
    minimum: Floats


class Counterflow:
    def __init__(self, supply: Supply, rules: LocalRules) -> None:
        self.supply, self.run, self.rules = supply, supply.run, rules

    @cached_property
    def dispatched(self) -> Floats:
        """Scheduled output, virtual awards included: the constraint needed it all."""
        return np.maximum(self.run.resources.injection, 0)

    @cached_property
    def available(self) -> Bools:
        """Physical, and online or able to start between the run's solution and the interval."""
        run, resources = self.run, self.run.resources
        notice = (np.array(run.horizon.starts) - run.header.solved_at.timestamp()) / 60
        online = (np.abs(resources.schedule) > 0) | (np.abs(self.supply.priors.mw) > 0)
        too_slow = resources.start_minutes[:, None] > np.maximum(notice, 0)
        available: Bools = (online | ~too_slow) & (~resources.virtual & (resources.kind != EXPORT))[:, None]
        return available

    @cached_property
    def from_previous(self) -> Range:
        """For the first index: ramps start from the interval before."""
        return self._range(self.supply.maximum, self.supply.lower_terms["ramp_down"])

    @cached_property
    def from_initial(self) -> Range:
        """For the second index: ramps start from the run's initial condition."""
        highest = reach_from_initial(self.run.resources.ramp_up, self.supply.priors.initial, self._minutes, UP)
        return self._range(self.supply.maximum_with(highest), self._lowest_from_initial)

    @cached_property
    def net_buyer(self) -> Bools:
        """[supplier, interval]: as flagged, else whether its listed load exceeds its capacity.

        Capacity rather than schedule, since a supplier could otherwise become fringe by withholding.
        """
        run, suppliers = self.run, self.run.suppliers
        rows = ~run.resources.virtual & (run.resources.kind != EXPORT)
        capacity = sum_by(suppliers.affiliate_of[rows], self.capacity[rows], len(suppliers.ids))
        buys = (suppliers.load > capacity + MW_TOLERANCE) & (suppliers.eim_baa == NONE)[:, None]
        flag = suppliers.net_buyer[:, None]
        net_buyer: Bools = np.where(np.isnan(flag), buys, flag == 1)
        return net_buyer

    @cached_property
    def capacity(self) -> Floats:
        """ENGYMAX: the upper operating limit; the schedule where there is neither a limit nor a bid."""
        limit = self.supply.operating_limit
        capacity: Floats = np.maximum(np.where(np.isnan(limit), self.run.resources.schedule, limit), 0)
        return capacity

    def effective(self, shift_factor: Floats) -> Bools:
        return shift_factor < -self.rules.min_effectiveness

    @property
    def _minutes(self) -> float:
        return self.run.horizon.minutes

    @cached_property
    def _lowest_from_initial(self) -> Floats:
        return reach_from_initial(self.run.resources.ramp_down, self.supply.priors.initial, self._minutes, DOWN)

    def _range(self, maximum: Floats, ramp_down: Floats) -> Range:
        supply = self.supply
        if self.rules.allow_shutdown:
            cannot_stop = self._lowest_from_initial > supply.minimum_load + MW_TOLERANCE
        else:
            cannot_stop = supply.priors.mw > 0
        minimum = supply.minimum_with(ramp_down, supply.held_online | cannot_stop, maximum)
        return Range(np.maximum(maximum, 0) * self.available, np.maximum(minimum, 0) * self.available)
