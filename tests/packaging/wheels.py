"""Check that every pin has a wheel on each platform and Python that the project claims.

Run ``python tests/packaging/wheels.py``; it downloads the wheels, so no test does. pip judges
markers by the interpreter that runs it, whatever ``--platform`` says, so they are judged here.
"""

import re
import subprocess
import sys
import tempfile
import tomllib
from pathlib import Path

from packaging.requirements import Requirement
from packaging.utils import parse_wheel_filename

ROOT = Path(__file__).resolve().parents[2]
LINES = re.findall(r"(?m)^[^#\n].*", (ROOT / "requirements.txt").read_text(encoding="utf-8"))
PINS = [Requirement(line) for line in LINES]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
PYTHONS = re.findall(r"Python :: (3\.\d+)", " ".join(PROJECT["classifiers"]))
#: The values of ``sys_platform``, ``platform_system`` and ``platform_machine``, by wheel tag.
PLATFORMS = {
    "manylinux_2_28_x86_64": ("linux", "Linux", "x86_64"),
    "manylinux_2_28_aarch64": ("linux", "Linux", "aarch64"),
    "macosx_12_0_x86_64": ("darwin", "Darwin", "x86_64"),
    "macosx_12_0_arm64": ("darwin", "Darwin", "arm64"),
    "win_amd64": ("win32", "Windows", "AMD64"),
}
#: Snakemake needs this one, which is published as source alone. It is pure Python.
SOURCE_ONLY = {"connection-pool"}


def environment(platform, python):
    """Return what markers see on a target."""
    keys = ("sys_platform", "platform_system", "platform_machine")
    return dict(zip(keys, PLATFORMS[platform], strict=True)) | {
        "os_name": "nt" if platform.startswith("win") else "posix",
        "python_version": python,
        "python_full_version": f"{python}.0",
    }


def pins_for(target):
    """Return the version of each package that is pinned on a target."""
    active = (pin for pin in PINS if not pin.marker or pin.marker.evaluate(target))
    return {pin.name: str(pin.specifier).removeprefix("==") for pin in active}


def has_wheels(platform, python, folder):
    pins, tags = pins_for(environment(platform, python)), [platform]
    if platform.startswith("manylinux"):
        # pip widens a macOS tag to the older ones, but not a Linux tag.
        machine = PLATFORMS[platform][2]
        tags = [f"manylinux_2_{glibc}_{machine}" for glibc in range(28, 4, -1)]
        tags.append(f"manylinux2014_{machine}")
    command = [sys.executable, "-m", "pip", "download", "--quiet", "--no-deps", "--dest", folder]
    command += ["--only-binary=:all:", f"--python-version={python}"]
    command += [f"--platform={tag}" for tag in tags]
    # A pure wheel that this Python has accepted once serves every platform.
    pure = [parse_wheel_filename(path.name)[0] for path in folder.glob("*-none-any.whl")]
    command += [f"{name}=={pins[name]}" for name in pins.keys() - {*pure, *SOURCE_ONLY}]
    found = subprocess.run(command, check=False).returncode == 0
    print(platform, python, "has every wheel" if found else "LACKS a wheel", flush=True)
    return found


if __name__ == "__main__":
    results = []
    for python in PYTHONS:
        with tempfile.TemporaryDirectory() as folder:
            results += [has_wheels(name, python, Path(folder)) for name in PLATFORMS]
    sys.exit(not all(results))
