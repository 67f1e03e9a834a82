from dataclasses import dataclass

from smpm_core.ceilings import Mitigation
from smpm_core.commitment.assessment import CommitmentTest
from smpm_core.local.assessment import LocalTest
from smpm_core.local.counterflow import Counterflow
from smpm_core.messages.settings import Rules
from smpm_core.run import Run
from smpm_core.supply import Supply
from smpm_core.system.assessment import SystemTest


@dataclass(frozen=True)
class Working:
    """Every figure behind a result. The result and its explanations are both read from here. Not public."""

    run: Run
    rules: Rules
    supply: Supply
    counterflow: Counterflow
    system: SystemTest
    local: LocalTest
    mitigation: Mitigation
    commitment: CommitmentTest | None
