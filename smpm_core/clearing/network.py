"""Shift factors of a lossless DC power flow."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import splu

from smpm_core.arrays import Floats


class Branch(NamedTuple):
    """flow = susceptance × (angle at source − angle at sink − phase_shift); buses by position, MW/rad and rad."""

    source: int
    sink: int
    susceptance: float
    phase_shift: float = 0.0


class DcFlows(NamedTuple):
    """flow = shift_factors · injections + loop_flow. Factors are branches × buses; phase shifters cause the rest."""

    shift_factors: Floats
    loop_flow: Floats


class Disconnected(ValueError):
    def __init__(self, bus: int) -> None:
        super().__init__(f"the bus at position {bus} has no path to the rest of the network")
        self.bus = bus


def dc_flows(branches: Sequence[Branch], reference: Floats) -> DcFlows:
    """The flow on each branch per MW injected at a bus and withdrawn at the buses in proportion to `reference`.

    In a triangle of equal lines, two thirds take the direct way:

    >>> triangle = [Branch(0, 1, 1.0), Branch(1, 2, 1.0), Branch(0, 2, 1.0)]
    >>> dc_flows(triangle, np.array([0.0, 0.0, 1.0])).shift_factors[:, 0].round(3).tolist()
    [0.333, 0.333, 0.667]
    """
    count, buses = len(branches), len(reference)
    source, sink, susceptance, phase_shift = np.array(branches, dtype=np.float64).reshape(-1, 4).T
    places = (np.tile(np.arange(count), 2), np.concatenate([source, sink]).astype(np.intp))
    incidence = sparse.csc_array((np.repeat([1.0, -1.0], count), places), (count, buses))
    islands, island = connected_components(abs(incidence).T @ abs(incidence), directed=False)
    if islands > 1:
        raise Disconnected(int(np.flatnonzero(island != np.bincount(island).argmax())[0]))

    weighted = sparse.diags_array(susceptance) @ incidence
    factors = np.zeros((count, buses))
    if buses > 1:
        try:
            solver = splu(sparse.csc_array((incidence.T @ weighted)[1:, 1:]))
        except RuntimeError:
            raise ValueError("the branch reactances cancel out, so the flows have no single solution") from None
        factors[:, 1:] = solver.solve(weighted[:, 1:].T.toarray()).T
    factors -= (factors @ (reference / reference.sum()))[:, None]
    forced = susceptance * phase_shift
    return DcFlows(factors, factors @ (incidence.T @ forced) - forced)
