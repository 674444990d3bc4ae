"""The command as a process: help, start-up, terminals and signals."""

import json
import os
import re
import select
import signal

import numpy as np
import pytest

import kreisslib


@pytest.mark.parametrize("command", ["", "analyze", "design", "reproduce"])
def test_help_has_examples(kreiss, command):
    assert f"  kreiss {command}" in kreiss(f"{command} --help").stdout.partition("Examples:")[2]


def test_version_and_an_unknown_command(kreiss):
    assert kreiss("--version").stdout == f"kreiss {kreisslib.__version__}\n"
    assert "No such command" in kreiss("solve", status=2).stderr


def test_a_small_matrix_loads_nothing_heavy_and_a_pipe_gets_no_progress_bar(start):
    output, errors = start("analyze shear.csv", python=["-X", "importtime"]).communicate()
    assert "certified" in output
    assert all(line.startswith("import time:") for line in errors.splitlines())
    loaded = set(re.findall(r"\| +(\S+)$", errors, re.M))
    assert "scipy.linalg._basic" in loaded
    assert not loaded & {"matplotlib", "cvxpy", "h5py", "openpyxl", "scipy.optimize", "snakemake"}


def test_a_closed_pipe_does_not_cost_the_plot(start, folder):
    process = start("analyze shear.csv --plot sheet.svg")
    process.stdout.close()
    assert process.wait() == 0
    assert (folder / "sheet.svg").stat().st_size > 0


@pytest.mark.skipif(os.name != "posix", reason="needs a pseudo-terminal and signals")
@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
def test_a_terminal_shows_progress_and_a_signal_keeps_the_best_design(start, stop):
    screen, terminal = os.openpty()
    line = "design plant.json --order 1 --starts 10000 --out k.json --json"
    # A test runner in the background inherits an ignored SIGINT.
    process = start(line, stderr=terminal, preexec_fn=lambda: signal.signal(2, signal.SIG_DFL))
    shown, is_sent = b"", False
    while process.poll() is None:
        if select.select([screen], [], [], 0.1)[0]:
            shown += os.read(screen, 4096)
        if b"Ctrl-C keeps the best" in shown and not is_sent:
            process.send_signal(stop)
            is_sent = True
    os.close(screen)
    os.close(terminal)
    assert is_sent and process.returncode == 130, shown
    assert json.load(process.stdout)["stopped"] == "interrupted"
    loop = kreisslib.closed_loop(
        kreisslib.load_plant("plant.json"), kreisslib.load_controller("k.json")
    )
    assert np.linalg.eigvals(loop.A).real.max() < 0
