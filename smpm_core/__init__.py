"""The market rules. No I/O, no clock, no Kafka: (state, solution, settings) -> (result, state changes)."""

from smpm_core.engine import Engine, Outcome, process
from smpm_core.errors import Rejected
from smpm_core.intake.parsing import parse_solution, peek
from smpm_core.messages.result import Result
from smpm_core.messages.settings import Rules
from smpm_core.messages.solution import Solution
from smpm_core.run import Header, Run

__all__ = [
    "Engine",
    "Header",
    "Outcome",
    "Rejected",
    "Result",
    "Rules",
    "Run",
    "Solution",
    "parse_solution",
    "peek",
    "process",
]
