import json
import re
import runpy

import pytest

from acscflow import settings

from support import CHECKOUT, command

TOOL = runpy.run_path(CHECKOUT / "python/tools/settings.py")
REMEDY = "run python3 python/tools/settings.py"


@pytest.mark.parametrize(("name", "subcommand"), [entry[:2] for entry in TOOL["CLASSES"]])
def test_the_settings_are_the_flags_in_the_help(name, subcommand):
    flags = set(re.findall(r"^  (?:-\w, |    )--([a-z-]+)", command(subcommand, "--help").stdout, re.MULTILINE))
    assert set(getattr(settings, name).__annotations__) == set(map(TOOL["setting_name"], flags - TOOL["NOT_SETTINGS"])), REMEDY


def test_their_types_and_descriptions_are_current():
    assert TOOL["TARGET"].read_text("utf-8") == TOOL["source"](json.loads(command("flags").stdout)), REMEDY
