"""The section `plots`. It is part of no stage's key, since no result depends on it."""

from typing import Literal, get_args

from pydantic import Field

from vffcli.inputs.fields import Keyword, Section

PlotFormat = Literal["png", "pdf", "svg"]
PLOT_FORMATS: tuple[PlotFormat, ...] = get_args(PlotFormat)


class Plots(Section):
    """How the figures are written."""

    format: Keyword[PlotFormat] = Field(default="png", description="The type of their files.")
