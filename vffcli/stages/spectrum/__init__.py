"""The stage `spectrum`."""

from vffcli.stages.stage import Stage


class SpectrumStage(Stage):
    name = "spectrum"
    help = "Find energies from the time series g(t)."
    report = "SpectrumReport"
    has_table = True
    is_fitted = True
    sweep_plot = "sweep_spectrum"


STAGE = SpectrumStage()
