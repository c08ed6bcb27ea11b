"""The stage `tomography`."""

from vffcli.stages.stage import Stage


class TomographyStage(Stage):
    name = "tomography"
    help = "Process tomography of VFF and of Trotter steps."
    report = "TomographyReport"


STAGE = TomographyStage()
