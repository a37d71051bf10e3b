#!/usr/bin/env python3
"""What a Bode plot costs beside a steady state, and a phase margin's sensitivity to 100 parts beside that to one.

usage: loop_cost.py [TFHA]

Each figure is the least processor time of several runs on one thread, less that of a run with nothing to solve.
"""

import os
import shutil
import sys
import tempfile
from pathlib import Path

from circuits import DECKS
from timing import run_once

RUNS = 12
SECTIONS = 50


def main() -> None:
    program = Path(shutil.which(sys.argv[1] if len(sys.argv) > 1 else "tfha") or sys.exit("no tfha")).resolve()
    os.environ["RAYON_NUM_THREADS"] = "1"
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)

        def milliseconds(*arguments: str | Path) -> float:
            command = [program, *arguments, "--forward", "builtin"]
            return 1e3 * min(run_once(command, folder).cpu for _ in range(RUNS))

        (folder / "empty.cir").write_text("Nothing to solve\nV1 a 0 1\nR1 a 0 1\n")
        idle = milliseconds("ac", "empty.cir", "--impedance", "V1", "--at", "1")
        for deck in [DECKS / "buck-current-mode.cir", DECKS / "buck-on-time.cir"]:
            steady = milliseconds("sens", deck, "-o", "mean(V(out))", "-p", "L1", "--method", "time") - idle
            bode = milliseconds("ac", deck, "--loop", "Vloop") - idle
            print(f"{deck.name}: steady state {steady:.1f} ms, Bode plot {bode:.1f} ms, ratio {bode / steady:.2f}")

        ladder = [f"Rladder{at} n{at} n{at + 1} 20m\nCladder{at} n{at + 1} 0 200n\n" for at in range(SECTIONS)]
        text = (DECKS / "buck-current-mode.cir").read_text()
        (folder / "ladder.cir").write_text(text.replace(".end", "".join(["Vladder n0 out 0\n", *ladder, ".end"])))
        margin = ["sens", "ladder.cir", "-o", "phasemargin(Vloop)", "-p"]
        one, every = (milliseconds(*margin, parts) - idle for parts in ["Cladder0", "*ladder*:?"])
        print(f"phase margin: 1 part {one:.1f} ms, {2 * SECTIONS} parts {every:.1f} ms, ratio {every / one:.2f}")


if __name__ == "__main__":
    main()
