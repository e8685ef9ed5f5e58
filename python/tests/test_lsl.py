"""LSL broadcasts, so each test that uses it is lsl_scenes.py in a network namespace of its own."""

import os
import subprocess
import sys
from pathlib import Path

import pytest


@pytest.fixture(scope="module")
def namespace():
    for prefix in ["unshare", "--net"], ["unshare", "--net", "--map-root-user"]:
        if sys.platform == "linux" and subprocess.run([*prefix, "true"], capture_output=True).returncode == 0:
            return prefix
    (pytest.fail if os.environ.get("ACSCFLOW_TEST_STRICT") else pytest.skip)("cannot make a network namespace")


@pytest.mark.parametrize(
    "scene",
    [
        "trouble_in_a_local_run",
        "a_suspend_stops_lsls_clock",
        "one_command_into_a_pipeline",
        "listing_and_refusals",
        "a_trigger_sends_markers",
    ],
)
def test_scene(namespace, tmp_path, scene):
    (tmp_path / "lsl.cfg").write_text("[multicast]\nResolveScope = machine\n[log]\nlevel = -3\n")
    script = Path(__file__).with_name("lsl_scenes.py")
    environment = os.environ | {"LSLAPICFG": str(tmp_path / "lsl.cfg")}
    subprocess.run([*namespace, sys.executable, script, scene, tmp_path], env=environment, check=True, timeout=150)
