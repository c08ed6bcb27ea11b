"""A name in the list of stages is all that makes a folder a stage."""

import subprocess
import sys

import pytest

import vffcli
from vffcli.config.names import STAGES
from vffcli.config.schema import Config
from vffcli.stages.reports import Report
from vffcli.stages.stage import stage_named


@pytest.mark.parametrize("name", STAGES)
def test_a_stage_has_its_command_section_report_and_function(vff, name):
    stage = stage_named(name)
    assert stage.name == name
    assert stage.help in vff(name, "--help").stdout
    assert name == "train" or name in Config.model_fields
    assert issubclass(stage.report_class(), Report)
    assert callable(getattr(vffcli, name))


def test_listing_the_commands_loads_no_large_library():
    code = "import sys, vffcli.cli.app; sys.exit(bool({'numpy', 'pydantic'} & set(sys.modules)))"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
