"""Scheduling priorities and penalty prices of the ISO's November 2021 paper, under the $1,000 bid cap. In $/MWh."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from types import MappingProxyType
from typing import NamedTuple

LOSS_ALLOWANCE = 150.0
TOLERANCE = 100.0


class Penalty(NamedTuple):
    """The price of giving way: in the scheduling run, which decides who does, and in the pricing run."""

    scheduling: float
    pricing: float


@dataclass(frozen=True)
class PenaltySet:
    """What relaxing each constraint costs, and the price that stands in for each kind of self-schedule.

    Constraint penalties are positive. A priority is written as a bid: negative for supply, positive for exports.
    """

    shortage: Penalty
    surplus: Penalty
    intertie: Penalty
    transfer: Penalty
    transmission: Penalty
    priorities: Mapping[str, Penalty]

    @property
    def firmest_import(self) -> float:
        """The scheduling price of the last import self-schedule that an intertie limit must be able to cut.

        Tagged, base and exceptional schedules are left out: the proposal ranks them above the limit on purpose.
        """
        return min(self.priorities[name].scheduling for name in ("import", "ruc_import") if name in self.priorities)


def ruc_supply(bid: float) -> Penalty:
    """RUC's price for supply that cleared the day-ahead market: min(bid − 250, 0).

    >>> ruc_supply(-1100.0)
    Penalty(scheduling=-1350.0, pricing=0.0)
    """
    return Penalty(min(bid - 250.0, 0.0), 0.0)


def ruc_export(bid: float) -> Penalty:
    """RUC's price for an export that cleared the day-ahead market: bid + 300."""
    return Penalty(bid + 300.0, 0.0)


def required_intertie_penalty(
    shortage: float, self_schedule: float, loss: float = LOSS_ALLOWANCE, tolerance: float = TOLERANCE
) -> float:
    """shortage + loss + tolerance − self_schedule.

    In a shortage the price behind a relaxed limit is shortage + loss − penalty. Only when that is below the import
    self-schedule's (negative) price is the self-schedule cut instead.

    >>> required_intertie_penalty(1450.0, -1200.0)
    2900.0
    """
    return shortage + loss + tolerance - self_schedule


# The paper ranks over-generation below self-schedules but gives it no price: just past the bid floor is assumed.
_SURPLUS = Penalty(155.0, 150.0)


def _hasp(limit: float, exceptional: float, firm_export: float, firm_import: float) -> PenaltySet:
    priorities = {
        "generation": Penalty(-1100.0, -150.0),
        "import": Penalty(-1100.0, -150.0),
        "ruc_import": Penalty(-1200.0, -150.0),
        "export": Penalty(1450.0, 1000.0),
        "tagged_import": Penalty(firm_import, -150.0),
        "eim_base_import": Penalty(firm_import, -150.0),
        "tagged_export": Penalty(firm_export, 1000.0),
        "eim_base_export": Penalty(firm_export, 1000.0),
        # The paper gives the size of this penalty; as a supply bid it is negative.
        "exceptional_tie_generation": Penalty(-exceptional, -1000.0),
    }
    return PenaltySet(
        shortage=Penalty(1450.0, 1000.0),
        surplus=_SURPLUS,
        intertie=Penalty(limit, 1000.0),
        transfer=Penalty(limit, 1000.0),
        transmission=Penalty(1500.0, 1000.0),
        priorities=MappingProxyType(priorities),
    )


_RUC = PenaltySet(
    shortage=Penalty(1600.0, 250.0),
    surplus=_SURPLUS,
    intertie=Penalty(1250.0, 250.0),
    transfer=Penalty(1250.0, 250.0),
    transmission=Penalty(1250.0, 250.0),
    priorities=MappingProxyType(
        {
            "generation": ruc_supply(-1100.0),
            "import": ruc_supply(-1100.0),
            "low_priority_import": ruc_supply(0.0),
            "export": Penalty(1600.0, 250.0),
            "low_priority_export": ruc_export(1050.0),
        }
    ),
)

PENALTY_SETS: Mapping[str, PenaltySet] = MappingProxyType(
    {
        "hasp-earlier": _hasp(limit=1500.0, exceptional=1600.0, firm_export=1550.0, firm_import=-1250.0),
        "hasp-proposed": _hasp(limit=2900.0, exceptional=3200.0, firm_export=3100.0, firm_import=-3100.0),
        "ruc-earlier": _RUC,
        "ruc-proposed": replace(_RUC, intertie=Penalty(3200.0, 250.0)),
    }
)
