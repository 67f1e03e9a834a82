"""The three pivotal supplier test of one constraint."""

from dataclasses import dataclass

import numpy as np

from smpm_core.arrays import MW_TOLERANCE, NONE, Bools, Floats, Ints, rank_by_withheld, sum_by
from smpm_core.local.counterflow import Counterflow, Range
from smpm_core.run import Constraint


@dataclass(frozen=True)
class Residual:
    """By interval, in MW of counterflow. RSI(n) = supply[n] / demand."""

    demand: Floats
    supply: Floats  # [n, interval]: with the n largest suppliers withholding, n from 0 to 3
    top_three: Ints  # [place, interval]: a supplier, or NONE

    @property
    def passes(self) -> Bools:
        passes: Bools = self.supply[-1] >= self.demand - MW_TOLERANCE
        return passes

    def indices(self, interval: int) -> list[float | None]:
        """RSI(0) to RSI(3); None where no counterflow is needed."""
        demand = self.demand[interval]
        return (self.supply[:, interval] / demand).tolist() if demand > MW_TOLERANCE else [None] * len(self.supply)


def residual(demand: Floats, offered: Floats, withheld: Floats, supplier: Ints, fringe: Bools | None) -> Residual:
    """`offered` and `withheld` are by [resource, interval]; `fringe` is by [supplier, interval]."""
    present, row = np.unique(supplier, return_inverse=True)
    # Three empty suppliers at the end, so that there are always three to take.
    held = sum_by(row, withheld, len(present) + 3)
    if fringe is not None:
        held[: len(present)][fringe[present]] = 0
    held[held <= MW_TOLERANCE] = 0
    top = rank_by_withheld(held)[:3]
    taken = np.take_along_axis(held, top, axis=0)
    supply = offered.sum(axis=0) - np.vstack([np.zeros(len(demand)), np.cumsum(taken, axis=0)])
    top_three = np.where(taken > 0, np.append(present, [NONE] * 3)[top], NONE)
    return Residual(demand, np.maximum(supply, 0), top_three)


def constraint_residual(
    constraint: Constraint, flow: Counterflow, output: Range, extra_demand: Floats, fringe: Bools | None
) -> Residual:
    """Over the effective resources, with e = −shift factor:

    demand = Σ e·schedule + extra_demand;  supply(n) = Σ e·maximum − the n largest suppliers' Σ e·(maximum − minimum)
    """
    effective = flow.effective(constraint.shift_factor)
    rows, effect = constraint.resource[effective], -constraint.shift_factor[effective, None]
    offered = effect * output.maximum[rows]
    return residual(
        (effect * flow.dispatched[rows]).sum(axis=0) + extra_demand,
        offered,
        offered - effect * output.minimum[rows],
        flow.run.suppliers.affiliate_of[rows],
        fringe,
    )


@dataclass(frozen=True)
class PathTest:
    """One constraint's verdicts, by interval."""

    constraint: Constraint
    tested: Bools
    residual: Residual | None  # None where a default designation stands in
    competitive: Bools

    @property
    def fails(self) -> Bools:
        return self.tested & ~self.competitive
