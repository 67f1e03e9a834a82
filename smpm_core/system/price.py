"""The competitive price: no bid is mitigated below it."""

from dataclasses import dataclass

import numpy as np

from smpm_core.arrays import Bools, Floats, Ints
from smpm_core.messages.settings import Rules
from smpm_core.run import IMPORT
from smpm_core.supply import Supply
from smpm_core.system.interties import IntertieFlows


@dataclass(frozen=True)
class CompetitivePrice:
    """In $/MWh, with the two candidates that it was chosen from."""

    price: float
    baa: int  # the highest-priced outside the group
    baa_price: float
    resource: int | None  # the import on a constrained intertie, if any counts
    import_price: float | None


class CompetitivePrices:
    """max(next BAA's price, highest cleared import) + adder; in April 2020's design min(…, next uncleared import)."""

    def __init__(self, supply: Supply, flows: IntertieFlows, group: Bools, rules: Rules) -> None:
        run, resources = supply.run, supply.run.resources
        self._adder = rules.competitive_price_adder
        self._cleared = rules.competitive_price == "highest_cleared_import"
        self._outside = np.where(group | run.baas.failed_ramp_test, -np.inf, run.baas.price)
        self._imports: Ints = flows.resources[resources.kind[flows.resources] == IMPORT]

        rows, bids = self._imports, resources.bids
        schedule = resources.schedule[rows]
        has_segment = schedule > bids.bottom[rows] if self._cleared else schedule < bids.top[rows]
        counts = has_segment & ~supply.fixed[rows] & flows.constrained[resources.intertie[rows]]
        price_at = bids.curves.value_below if self._cleared else bids.curves.value_above
        self._import_price: Floats = np.full(schedule.shape, np.nan)
        self._import_price[counts] = price_at(bids.in_force[rows][counts], schedule[counts])

    def at(self, interval: int) -> CompetitivePrice:
        baa = int(self._outside[:, interval].argmax())
        baa_price, prices = float(self._outside[baa, interval]), self._import_price[:, interval]
        if np.isnan(prices).all():
            return CompetitivePrice(baa_price + self._adder, baa, baa_price, None, None)
        row = np.nanargmax(prices) if self._cleared else np.nanargmin(prices)
        import_price = float(prices[row])
        price = max(baa_price, import_price) if self._cleared else min(baa_price, import_price)
        return CompetitivePrice(price + self._adder, baa, baa_price, int(self._imports[row]), import_price)
