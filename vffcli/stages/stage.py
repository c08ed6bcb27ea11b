"""What the commands, the store and `verify` know of a stage.

A stage is a folder here whose `__init__.py` names an instance of `Stage` as `STAGE`, and a name in
`config/names.py`. The folder's other modules are imported only when they are needed, so that
`vff --help` and `vff validate` load no numerical library.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from importlib import import_module
from typing import TYPE_CHECKING, Any, ClassVar

from vffcli.config.names import StageName

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from vffcli.config.problem import Problem
    from vffcli.config.schema import Config
    from vffcli.plots.sweep import PointResult
    from vffcli.stages.reports import Report, Result

# A report as its JSON file holds it.
Document = dict[str, Any]
# A column of a CSV file: its name, and its cells.
Column = tuple[str, Sequence[Any]]


class Stage:
    """By default each method calls the module of the stage's folder that its docstring names."""

    name: ClassVar[StageName]
    help: ClassVar[str]  # Of its command.
    report: ClassVar[str]  # The name of the class in `report.py`.
    has_table: ClassVar[bool] = False
    # The names of the figures that it may draw beside its own.
    further_plots: ClassVar[tuple[str, ...]] = ()
    # The name of the figure that shows all the points of a sweep or grid, if it has one.
    sweep_plot: ClassVar[str | None] = None
    # Whether it applies the methods of `mitigation` that correct counts.
    corrects_counts: ClassVar[bool] = False
    # For `verify`: whether its figures come from a fit, which magnifies rounding; and the fields
    # that every backend computes without shots.
    is_fitted: ClassVar[bool] = False
    noiseless: ClassVar[tuple[str, ...]] = ()

    def check(self, problem: Problem, *, is_dry_run: bool) -> None:
        """`check_NAME` in `checks.py` raises an `InputError` if the stage is bound to fail."""
        self._part("checks", f"check_{self.name}")(problem, is_dry_run=is_dry_run)

    def compute(self, problem: Problem, *arguments: Any, **options: Any) -> Result[Any]:
        """`NAME` in `compute.py`. After `train`, it takes that stage's result and a `monitor`."""
        result: Result[Any] = self._part("compute", self.name)(problem, *arguments, **options)
        return result

    def at_tolerance(self, report: Report, tolerance: float) -> Any:
        """Where the section has a `tolerance`, `compute.py` reads stored shots again at another."""
        return self._part("compute", "at_tolerance")(report, tolerance)

    def report_class(self) -> type[Report]:
        found: type[Report] = self._part("report", self.report)
        return found

    def columns(self, report: Document) -> list[Column]:
        """`columns` in `table.py` gives the CSV file."""
        return list(self._part("table", "columns")(report))

    def summary(self, report: Document) -> Iterator[tuple[str, ...]]:
        """`rows` in `summary.py` gives labels and their texts. An empty text is not shown."""
        yield from self._part("summary", "rows")(report)

    def figures(
        self, result: Result[Any], title: str, config: Config
    ) -> Iterator[tuple[str, Figure]]:
        """`draw` in `plot.py`. The stage's own figure goes last: it marks the drawing as done."""
        yield self.name, self._part("plot", "draw")(result, title)

    def sweep_figure(self, points: Sequence[PointResult], title: str, *, continued: bool) -> Figure:
        """`draw_sweep` in `plot.py`. Points are `continued` if each started from the last."""
        figure: Figure = self._part("plot", "draw_sweep")(points, title, continued=continued)
        return figure

    def inputs(self, problem: Problem) -> dict[str, Any]:
        """What the result depends on, besides the training, the section and the backend.

        It is hashed into the stage's key, so it may never change for a config that is valid today.
        """
        return {}

    def compared(self, report: Document) -> Document:
        """The figures as `verify` compares them: the error bars of a field X must be `X_error`."""
        return report

    def _part(self, module: str, name: str) -> Any:
        return getattr(import_module(f"vffcli.stages.{self.name}.{module}"), name)


def stage_named(name: StageName) -> Stage:
    stage: Stage = import_module(f"vffcli.stages.{name}").STAGE
    return stage
