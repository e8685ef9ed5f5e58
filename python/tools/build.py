"""Build hooks that put the Go program into the wheel.

scripts/release sets ACSCFLOW_RELEASE to the version, ACSCFLOW_BUILT to a folder with the program and its NOTICES,
and GOOS and GOARCH to their platform. Without these, the program is compiled from the checkout, for this machine.
"""

import os
import platform
import re
import shutil
import subprocess
import tempfile
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface
from hatchling.metadata.plugin.interface import MetadataHookInterface
from packaging.version import InvalidVersion, Version

CHECKOUT = Path(__file__).resolve().parents[2]

# The program is static, so one Linux wheel suits every C library. Go 1.26 needs macOS 12.
PLATFORM_TAGS = {
    "linux/amd64": "manylinux2014_x86_64.musllinux_1_1_x86_64",
    "linux/arm64": "manylinux2014_aarch64.musllinux_1_1_aarch64",
    "darwin/amd64": "macosx_12_0_x86_64",
    "darwin/arm64": "macosx_12_0_arm64",
    "windows/amd64": "win_amd64",
    "windows/arm64": "win_arm64",
}
GO_ARCHITECTURES = {"x86_64": "amd64", "aarch64": "arm64"}


def release() -> str:
    """Return the version as the program states it."""
    if stated := os.environ.get("ACSCFLOW_RELEASE"):
        return stated
    try:
        described = subprocess.run(["git", "describe", "--tags", "--always"], cwd=CHECKOUT, capture_output=True, text=True)
    except OSError:
        return "v0.0.0"
    name = described.stdout.strip() or "unknown"
    return name if re.match(r"v?\d+\.", name) else f"v0.0.0-g{name}"


def python_version(name: str) -> str:
    """Return a release's name as pip takes it: v1.2.0 is 1.2.0, and v1.2.0-ci is 1.2.0+ci."""
    try:
        return str(Version(name))
    except InvalidVersion:
        numbers = re.match(r"v?(\d+(?:\.\d+)*)", name)
        rest = name[numbers.end() :] if numbers else name
        return f"{numbers[1] if numbers else '0'}+{'.'.join(re.findall('[A-Za-z0-9]+', rest))}"


def compile_program(path: Path, system: str, architecture: str) -> None:
    go = shutil.which("go")
    if go is None:
        raise RuntimeError("building acscflow from source needs Go: install it from go.dev/dl, or install a built wheel")
    link_flags = f"-s -w -X github.com/acscflow/acscflow/internal/cli/app.release={release()}"
    environment = os.environ | {"CGO_ENABLED": "0", "GOOS": system, "GOARCH": architecture}
    command = [go, "build", "-trimpath", "-ldflags", link_flags, "-o", str(path), "./cmd/acscflow"]
    subprocess.run(command, cwd=CHECKOUT, env=environment, check=True)


class Metadata(MetadataHookInterface):
    def update(self, metadata: dict[str, Any]) -> None:
        if not (CHECKOUT / "go.mod").exists():
            raise RuntimeError("this folder is built within a whole checkout of acscflow: run `pip wheel ./python` there")
        metadata["version"] = python_version(release())
        metadata["readme"] = {"content-type": "text/markdown", "text": (CHECKOUT / "docs/python.md").read_text("utf-8")}


class Program(BuildHookInterface):  # type: ignore[type-arg]
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        built = os.environ.get("ACSCFLOW_BUILT")
        machine = platform.machine().lower()
        system = os.environ["GOOS"] if built else platform.system().lower()
        architecture = os.environ["GOARCH"] if built else GO_ARCHITECTURES.get(machine, machine)
        if f"{system}/{architecture}" not in PLATFORM_TAGS:
            raise RuntimeError(f"there is no wheel for {system}/{architecture}, only for {', '.join(PLATFORM_TAGS)}")
        name = "acscflow.exe" if system == "windows" else "acscflow"
        self.scratch = tempfile.TemporaryDirectory()
        program = Path(built or self.scratch.name, name)
        if version == "editable":
            program = Path(self.root, "src/acscflow/bin", name)
        else:
            build_data["force_include"][str(program)] = f"acscflow/bin/{name}"
        if built:
            build_data["extra_metadata"][str(Path(built, "NOTICES"))] = "NOTICES"
        else:
            compile_program(program, system, architecture)
        build_data["extra_metadata"][str(CHECKOUT / "LICENSE")] = "LICENSE"
        build_data["pure_python"] = False
        build_data["tag"] = f"py3-none-{PLATFORM_TAGS[f'{system}/{architecture}']}"

    def finalize(self, version: str, build_data: dict[str, Any], artifact_path: str) -> None:
        self.scratch.cleanup()
