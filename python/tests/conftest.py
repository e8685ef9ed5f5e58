import os
import signal
import tempfile
from pathlib import Path

import psutil
import pytest

from support import CHECKOUT, Pipeline


@pytest.fixture(autouse=True)
def nothing_is_left_behind(tmp_path_factory, monkeypatch):
    scratch = tmp_path_factory.mktemp("scratch")
    monkeypatch.setattr(tempfile, "tempdir", str(scratch))
    monkeypatch.setenv("TMPDIR", str(scratch))
    before = set(psutil.Process().children(recursive=True))
    yield
    assert set(psutil.Process().children(recursive=True)) <= before
    assert not list(scratch.iterdir())


@pytest.fixture(scope="session")
def shared():
    data = CHECKOUT.parent / "shared/data"
    if not data.is_dir():
        (pytest.fail if os.environ.get("ACSCFLOW_TEST_STRICT") else pytest.skip)("the recordings in ../shared are absent")
    return Path(data)


@pytest.fixture
def pipeline(tmp_path, nothing_is_left_behind):
    with Pipeline(tmp_path) as running:
        yield running


@pytest.fixture(autouse=True, scope="session")
def ctrl_c_interrupts():
    signal.signal(signal.SIGINT, signal.default_int_handler)  # a shell's background job starts with it ignored
