"""Threads, Ctrl-C, forks and the command."""

import _thread
import json
import multiprocessing
import os
import shutil
import signal
import subprocess
import sys
import sysconfig
import threading
import time
from pathlib import Path

import pytest
from pytest import approx

import tfha
from decks import LOW_PASS, RMS, low_pass_rms

COMMAND = shutil.which("tfha", path=sysconfig.get_path("scripts")) or "tfha"
on_unix = pytest.mark.skipif(os.name != "posix", reason="needs a shell script or a fork")


def endless_simulator(folder: Path) -> Path:
    """A program that writes its process's number to `pid` beside itself, and waits."""
    program = folder / "Xyce"
    program.write_text('#!/bin/sh\necho $$ >"$0.part" && mv "$0.part" "${0%/*}/pid" && exec sleep 60\n')
    program.chmod(0o755)
    return program


def started(folder: Path) -> int:
    deadline = time.monotonic() + 60
    while not (folder / "pid").exists() and time.monotonic() < deadline:
        time.sleep(0.01)
    return int((folder / "pid").read_text())


def test_ctrl_c_from_another_thread_stops_a_long_solve(low_pass: tfha.Circuit) -> None:
    # That thread can run only if the solve has released the interpreter's lock.
    solving = threading.Event()

    def interrupt() -> None:
        if solving.wait(60):
            _thread.interrupt_main()

    threading.Thread(target=interrupt).start()
    with pytest.raises(KeyboardInterrupt):
        low_pass.monte_carlo(RMS, runs=100_000, tolerance={"R1": 0.1}, progress=lambda _: solving.set())
    assert low_pass.solve(RMS)[RMS].value == approx(low_pass_rms(), rel=1e-4)


@on_unix
def test_ctrl_c_ends_the_simulator(low_pass: tfha.Circuit, tmp_path: Path) -> None:
    def interrupt() -> None:
        started(tmp_path)
        os.kill(os.getpid(), signal.SIGINT)

    threading.Thread(target=interrupt).start()
    with pytest.raises(KeyboardInterrupt):
        low_pass.sens(RMS, forward="xyce", xyce=endless_simulator(tmp_path), work_dir=tmp_path / "work")
    with pytest.raises(ProcessLookupError):
        os.kill(started(tmp_path), 0)
    assert not list((tmp_path / "work").iterdir())


def test_an_exception_in_the_progress_callback_ends_the_call(low_pass: tfha.Circuit) -> None:
    with pytest.raises(ZeroDivisionError):
        low_pass.sens(RMS, progress=lambda _: 1 / 0)


def swept(ohms: float) -> float:
    return float(tfha.loads(LOW_PASS, forward="builtin").sweep(RMS, over={"R1": [ohms] * 40})[RMS][0])


@on_unix
def test_a_forked_process_can_solve() -> None:
    swept(1e3)
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert pool.apply_async(swept, [2e3]).get(timeout=60) == approx(low_pass_rms(2e3), rel=1e-2)


def test_the_command_gives_the_modules_result_and_its_exit_codes(tmp_path: Path) -> None:
    (tmp_path / "deck.cir").write_text(LOW_PASS)
    expected = tfha.load(tmp_path / "deck.cir", forward="builtin").sens(RMS).data
    for program in ([COMMAND], [sys.executable, "-m", "tfha"]):
        words = [*program, "sens", "deck.cir", "--forward", "builtin", "--json", "-", "-o"]
        assert json.loads(subprocess.check_output([*words, RMS], cwd=tmp_path)) == expected
        assert subprocess.run([*words, "V(nowhere)"], cwd=tmp_path, capture_output=True).returncode == 2


def test_the_commands_benchmark_can_start_the_command_again(tmp_path: Path) -> None:
    (tmp_path / "deck.cir").write_text(LOW_PASS)
    words = [COMMAND, "bench", "deck.cir", "-o", RMS, "--forward", "builtin", "--method", "time", "--json", "-"]
    assert "cpu" in json.loads(subprocess.check_output(words, cwd=tmp_path))["runs"][-1]


@on_unix
def test_ctrl_c_ends_the_command_and_its_simulator(tmp_path: Path) -> None:
    (tmp_path / "deck.cir").write_text(LOW_PASS)
    words = [COMMAND, "sens", "deck.cir", "-o", RMS, "--xyce", str(endless_simulator(tmp_path))]
    with subprocess.Popen(words, cwd=tmp_path) as command:
        simulator = started(tmp_path)
        command.send_signal(signal.SIGINT)
    assert command.returncode == 130
    with pytest.raises(ProcessLookupError):
        os.kill(simulator, 0)
