"""State spaces, classic verdicts and statistics. Statistics are floats."""

from __future__ import annotations

from .base import Answer, Field, Plottable, Row, View


class Classes(Answer):
    classes = Field[int]()
    edges = Field[int | None]()
    markings = Field[int]()


class Behaviour(Answer):
    """Each verdict is `None` while it is undecided. `json["evidence"]` has the reasons."""

    bounded = Field[bool | None]()
    safe = Field[bool | None]()
    deadlock = Field[bool | None]()
    quasi_live = Field[bool | None]()
    live = Field[bool | None]()
    reversible = Field[bool | None]()
    conservative = Field[bool | None]()
    time_lock = Field[bool | None]()
    workflow_sound = Field[bool | None]()
    reachable = Field[bool | None]()
    markings = Field[int | None]()
    place_bounds = Field[dict[str, int | None]]()
    dead_transitions = Field[list[str] | None]()


class Structure(Answer):
    """The subclasses of the net. `json` also has its matrices and flows."""

    ordinary = Field[bool]()
    pure = Field[bool]()
    state_machine = Field[bool]()
    marked_graph = Field[bool]()
    free_choice = Field[bool]()


class Estimate(View):
    mean = Field[float]()
    margin = Field[float | None]()
    """Half the width of its 95% confidence interval."""
    runs = Field[int]()


class Statistics(View):
    @property
    def throughput(self) -> Estimate | None:
        return self._optional(Estimate, "throughput")

    @property
    def date(self) -> Estimate | None:
        return self._optional(Estimate, "date")

    @property
    def cycle(self) -> Estimate | None:
        return self._optional(Estimate, "cycle")

    def __repr__(self) -> str:
        return f"Statistics(throughput={self.throughput!r}, date={self.date!r}, cycle={self.cycle!r})"


class Simulation(Plottable):
    runs = Field[int]()
    dead_runs = Field[int]()

    @property
    def transitions(self) -> dict[str, Statistics]:
        return self._by_name(Statistics, "transitions")

    def rows(self) -> list[Row]:
        rows = []
        for name, own in self.transitions.items():
            row: Row = {"transition": name}
            for key, estimate in (("throughput", own.throughput), ("date", own.date), ("cycle", own.cycle)):
                row[key] = None if estimate is None else estimate.mean
                row[f"{key}_margin"] = None if estimate is None else estimate.margin
            rows.append(row)
        return rows


class Steady(Answer):
    throughput = Field[dict[str, float]]()
    utilisation = Field[dict[str, float | None]]()
    mean_tokens = Field[dict[str, float]]()
    sojourn = Field[dict[str, float | None]]()
    probability = Field[dict[str, float]]()

    def rows(self) -> list[Row]:
        measures = ("throughput", "utilisation", "mean_tokens", "sojourn", "probability")
        return [
            {"measure": measure, "of": name, "value": value}
            for measure in measures
            for name, value in self.json[measure].items()
        ]
