"""How well congestion in a pre-market run predicted RTD's, after the 2011 paper's Tables 1 to 3."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

from smpm_core.run import Run
from smpm_core.times import QUARTER

THRESHOLDS = (1.0, 0.975, 0.95, 0.9, 0.85)


def percent(part: int, whole: int) -> float | None:
    return 100 * part / whole if whole else None


@dataclass(frozen=True)
class TwoWay:
    """Constraint-periods, by whether the pre-market run and the market were congested."""

    both: int
    pre_market_only: int
    market_only: int
    neither: int

    @property
    def counts(self) -> list[list[int]]:
        """Rows are the pre-market run and columns the market; congestion comes first."""
        return [[self.both, self.pre_market_only], [self.market_only, self.neither]]

    @property
    def row_percent(self) -> list[list[float | None]]:
        return [[percent(count, sum(row)) for count in row] for row in self.counts]

    @property
    def column_percent(self) -> list[list[float | None]]:
        totals = [sum(column) for column in zip(*self.counts, strict=True)]
        return [[percent(count, total) for count, total in zip(row, totals, strict=True)] for row in self.counts]


@dataclass(frozen=True)
class Frequency:
    """How often something happened to at least one constraint, and to how many on those occasions."""

    periods: int
    percent_of_periods: float | None
    average_constraints: float | None

    @classmethod
    def of(cls, counts: Sequence[int]) -> "Frequency":
        periods = sum(count > 0 for count in counts)
        return cls(periods, percent(periods, len(counts)), sum(counts) / periods if periods else None)


@dataclass(frozen=True)
class Accuracy:
    """One row of Table 3, with its two-way table."""

    run: str
    threshold: float
    periods: int  # quarter hours with both this pre-market run and RTD
    periods_without_prediction: int
    constraint_periods_in_set: int
    congested: Frequency
    under: Frequency
    consistent: Frequency
    over: Frequency
    two_way: TwoWay


class CongestionRecord:
    """One market's congestion by quarter hour. Runs are added in `solved_at` order."""

    def __init__(self, thresholds: Sequence[float] = THRESHOLDS) -> None:
        self._predictors = [("HASP", 1.0), *(("FMM", threshold) for threshold in thresholds)]
        self._predicted: dict[tuple[str, float], dict[int, frozenset[str]]] = {key: {} for key in self._predictors}
        self._actual: dict[int, dict[int, frozenset[str]]] = defaultdict(dict)
        self.constraints: set[str] = set()

    def add(self, run: Run) -> None:
        self.constraints.update(constraint.id for constraint in run.constraints)
        horizon = run.horizon
        if run.header.run == "RTD":
            for at in [at for at, role in enumerate(horizon.roles) if role == "binding"] or [0]:
                binding = frozenset(constraint.id for constraint in run.constraints if constraint.binding[at])
                self._actual[horizon.starts[at] // QUARTER * QUARTER][horizon.starts[at]] = binding
            return
        for name, threshold in self._predictors:
            predicts = horizon.in_hasp_hour if name == "HASP" else run.fmm_intervals
            if predicts.any():
                loaded = {constraint.id: constraint.loaded_to(threshold) for constraint in run.constraints}
                for at, start in enumerate(horizon.starts):
                    if predicts[at]:
                        self._predicted[name, threshold][start] = frozenset(c for c in loaded if loaded[c][at])

    @property
    def partial_periods(self) -> int:
        """Quarter hours judged on fewer than three RTD intervals."""
        return sum(len(intervals) < 3 for intervals in self._actual.values())

    def rows(self) -> list[Accuracy]:
        actual = {period: frozenset().union(*sets.values()) for period, sets in self._actual.items()}
        return [self._row(name, threshold, actual) for name, threshold in self._predictors]

    def _row(self, name: str, threshold: float, actual: dict[int, frozenset[str]]) -> Accuracy:
        predicted = self._predicted[name, threshold]
        pairs = [(predicted[period], market) for period, market in actual.items() if period in predicted]
        under = [len(market - before) for before, market in pairs]
        consistent = [len(market & before) for before, market in pairs]
        over = [len(before - market) for before, market in pairs]
        neither = len(pairs) * len(self.constraints) - sum(under) - sum(consistent) - sum(over)
        return Accuracy(
            run=name,
            threshold=threshold,
            periods=len(pairs),
            periods_without_prediction=len(actual) - len(pairs),
            constraint_periods_in_set=sum(consistent) + sum(over),
            congested=Frequency.of([len(market) for _, market in pairs]),
            under=Frequency.of(under),
            consistent=Frequency.of(consistent),
            over=Frequency.of(over),
            two_way=TwoWay(sum(consistent), sum(over), sum(under), neither),
        )
