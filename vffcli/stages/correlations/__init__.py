"""The stage `correlations`."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from vffcli.stages.stage import Document, Stage

if TYPE_CHECKING:
    from vffcli.config.problem import Problem


class CorrelationsStage(Stage):
    name = "correlations"
    help = "Correlation functions, Green's functions and S(q, w)."
    report = "CorrelationsReport"
    has_table = True
    corrects_counts = True
    is_fitted = True
    noiseless = ("times", "cx_count", "exact_real", "exact_imag")

    def inputs(self, problem: Problem) -> dict[str, Any]:
        """The functions as plain data, and the initial state unless a temperature replaces it."""
        from vffcli.matrices.states import state_text

        section = problem.config.section(self.name)
        functions = section.model_dump(mode="json", exclude_none=True).get("functions")
        return {"functions": functions, "state": section.temperature or state_text(problem)}

    def compared(self, report: Document) -> Document:
        """Each field of the functions becomes a field of its own, by the function's name."""
        fields = {name: value for name, value in report.items() if name != "functions"}
        for name, function in report.get("functions", {}).items():
            for field, value in function.items():
                fields.setdefault(field, {})[name] = value
        return fields


STAGE = CorrelationsStage()
