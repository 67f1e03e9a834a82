"""A linear least-cost dispatch with commitment given (docs/clearing.md)."""

from smpm_core.clearing.clear import Clearing, Prices, clear
from smpm_core.clearing.market import Baa, FlowLimits, Intertie, Market, Resource, Transfer
from smpm_core.clearing.network import Branch, dc_flows
from smpm_core.clearing.offers import Offer, Stack, Step
from smpm_core.clearing.penalties import (
    PENALTY_SETS,
    Penalty,
    PenaltySet,
    required_intertie_penalty,
    ruc_export,
    ruc_supply,
)

__all__ = [
    "PENALTY_SETS",
    "Baa",
    "Branch",
    "Clearing",
    "FlowLimits",
    "Intertie",
    "Market",
    "Offer",
    "Penalty",
    "PenaltySet",
    "Prices",
    "Resource",
    "Stack",
    "Step",
    "Transfer",
    "clear",
    "dc_flows",
    "required_intertie_penalty",
    "ruc_export",
    "ruc_supply",
]
