"""What one process costs."""

import os
import subprocess
import sys
import time
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path


@dataclass
class Cost:
    wall: float
    cpu: float
    megabytes: float

    def __str__(self) -> str:
        return f"{self.wall:.3g} s ({self.cpu:.3g} s CPU, {self.megabytes:.0f} MB)"


def run_once(command: Sequence[str | Path], folder: Path) -> Cost:
    """Ends the benchmark if the command fails, since a run without a result has no speed."""
    with (folder / "log").open("w") as log:
        start = time.perf_counter()
        process = subprocess.Popen(command, cwd=folder, stdout=log, stderr=log)
        _, status, usage = os.wait4(process.pid, 0)
        wall = time.perf_counter() - start
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        sys.exit(f"{command} ended with {process.returncode}:\n{(folder / 'log').read_text()[-2000:]}")
    return Cost(wall, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024)


def run(command: Sequence[str | Path], folder: Path) -> Cost:
    """The median of five runs, or one run if that takes over two seconds."""
    costs = [run_once(command, folder)]
    if costs[0].wall < 2:
        costs += [run_once(command, folder) for _ in range(4)]
    return sorted(costs, key=lambda cost: cost.wall)[len(costs) // 2]
