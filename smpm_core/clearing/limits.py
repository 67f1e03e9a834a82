"""Every constraint that may be relaxed at a penalty, as rows over one interval's net injections and transfers."""

from dataclasses import dataclass

import numpy as np

from smpm_core.arrays import Floats
from smpm_core.clearing.market import Market
from smpm_core.clearing.penalties import PenaltySet


@dataclass(frozen=True)
class Limits:
    """lower ≤ matrix · (net injections, transfers) ≤ upper, with a column of bounds per interval.

    `under` and `over` hold each row's scheduling and pricing penalty. The slices say which rows are which.
    """

    matrix: Floats
    lower: Floats
    upper: Floats
    under: Floats
    over: Floats
    balances: slice
    transfers: slice
    interties: slice
    flows: slice


def limits_of(market: Market, penalties: PenaltySet) -> Limits:
    resources, transfers = len(market.resources), len(market.transfers)
    demand = market.table([baa.demand for baa in market.baas])
    blocks = [
        (_balances(market), demand, demand, penalties.shortage, penalties.surplus),
        (
            np.eye(transfers, resources + transfers, k=resources),
            market.table([transfer.lower for transfer in market.transfers]),
            market.table([transfer.upper for transfer in market.transfers]),
            penalties.transfer,
            penalties.transfer,
        ),
        (
            _interties(market),
            market.table([tie.export_limit for tie in market.interties]),
            market.table([tie.import_limit for tie in market.interties]),
            penalties.intertie,
            penalties.intertie,
        ),
    ]
    if (flows := market.flow_limits) is not None:
        limit = flows.limit[:, None]
        matrix = np.pad(flows.shift_factors, ((0, 0), (0, transfers)))
        fixed = np.broadcast_to(flows.fixed_flow, (len(limit), len(market.stacks)))
        blocks.append((matrix, -limit - fixed, limit - fixed, penalties.transmission, penalties.transmission))

    matrices, lowers, uppers, unders, overs = zip(*blocks, strict=True)
    sizes = [len(matrix) for matrix in matrices]
    lower, upper = np.vstack(lowers), np.vstack(uppers)
    if not (lower <= upper).all() or not np.isfinite(demand).all():
        raise ValueError("demand must be finite, and each lower limit at or below its upper limit")
    ends = np.cumsum(sizes).tolist()
    return Limits(
        np.vstack(matrices),
        lower,
        upper,
        np.repeat(np.array(unders, dtype=np.float64), sizes, axis=0),
        np.repeat(np.array(overs, dtype=np.float64), sizes, axis=0),
        balances=slice(0, ends[0]),
        transfers=slice(ends[0], ends[1]),
        interties=slice(ends[1], ends[2]),
        flows=slice(ends[2], ends[-1]),
    )


def _balances(market: Market) -> Floats:
    """Σ (1 − loss factor) × injection + transfers in − transfers out = demand, for each BAA."""
    row = {baa.id: index for index, baa in enumerate(market.baas)}
    matrix = np.zeros((len(row), len(market.resources) + len(market.transfers)))
    for column, resource in enumerate(market.resources):
        matrix[row[resource.baa], column] = 1.0 - resource.loss_factor
    for column, transfer in enumerate(market.transfers, len(market.resources)):
        matrix[row[transfer.source], column] -= 1.0
        matrix[row[transfer.sink], column] += 1.0
    return matrix


def _interties(market: Market) -> Floats:
    """Imports − exports + transfers in, counted on their own intertie and on each one around it."""
    row = {tie.id: index for index, tie in enumerate(market.interties)}
    rows = {name: [row[outer] for outer in market.enclosing(name)] for name in row}
    matrix = np.zeros((len(row), len(market.resources) + len(market.transfers)))
    for column, resource in enumerate(market.resources):
        if resource.intertie is not None:
            matrix[rows[resource.intertie], column] = 1.0
    for column, transfer in enumerate(market.transfers, len(market.resources)):
        if transfer.intertie is not None:
            matrix[rows[transfer.intertie], column] = 1.0 if transfer.sink == market.baas[0].id else -1.0
    return matrix
