#!/usr/bin/env python3
"""Repeats the figures of docs/design.md. Xyce confirms the filter if it is on PATH.

usage: design.py TFHA [samples|spread|filter]...
"""

import json
import math
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

from timing import run, run_once

EXAMPLES = Path(__file__).resolve().parent.parent / "xyce-decks"
LOW_PASS = "Low pass\nV1 in 0 SIN(0 1 1k)\nR1 in out 1k\nC1 out 0 100n\n"
TOLERANCES = "R*=5%,C*=10%,L*=20%"
COLD_SOLVES = 50


def result(folder: Path) -> Any:
    return json.loads((folder / "result.json").read_text())


def samples(tfha: Path, folder: Path) -> None:
    """What 1,000 samples of the buck cost, and how far the first of them are from accurate solves of their own."""
    sens = [str(tfha), "sens", str(EXAMPLES / "buck.cir"), "-o", "pp(V(out))", "--forward", "builtin"]
    written = ["--json", "result.json"]
    cold = sum(run_once(sens, folder).cpu for _ in range(COLD_SOLVES)) / COLD_SOLVES
    start = run([tfha, "--version"], folder).cpu
    cost = run([*sens, "--tolerance", TOLERANCES, "--monte-carlo", "1000", *written], folder).cpu
    print(f"A cold solve of the buck takes {1e3 * cold:.1f} ms of CPU, of which {1e3 * start:.1f} ms start the program")
    print(f"1,000 samples take {cost:.2f} s: {cost / cold:.0f} cold solves, or {cost / (cold - start):.0f} less starts")
    drawn = result(folder)["monte_carlo"]
    errors = []
    for point in drawn["points"][:30]:
        values = ",".join(f"{name}={value!r}" for name, value in point["parameters"].items())
        run_once([*sens, "-p", "L1", "--tol", "1e-4", "--set", values, *written], folder)
        errors.append(abs(point["outputs"]["pp(V(out))"] - result(folder)["outputs"][0]["value"]))
    print(f"The first 30 are within {max(errors) / drawn['outputs'][0]['std']:.1%} of a standard deviation")


def spread(tfha: Path, folder: Path) -> None:
    """The gain 1/√(1 + (ωRC)²) has moments in closed form for a uniform R: an inverse hyperbolic sine and tangent."""
    (folder / "low-pass.cir").write_text(LOW_PASS)
    low, high = (math.tau * 0.1 * factor for factor in (0.5, 1.5))
    mean = (math.asinh(high) - math.asinh(low)) / (high - low)
    deviation = math.sqrt((math.atan(high) - math.atan(low)) / (high - low) - mean**2)
    question = ["-o", "harm(V(out),1)", "--tolerance", "R1=50%", "--monte-carlo", "1000", "--json", "result.json"]
    run_once([tfha, "sens", "low-pass.cir", *question], folder)
    found = result(folder)["monte_carlo"]["outputs"][0]
    print(
        f"Low pass: mean {found['mean']:.4f} against {mean:.4f}, deviation {found['std']:.4f} against {deviation:.4f}"
    )


def active_filter(tfha: Path, folder: Path) -> None:
    """Optimises the filter, and has Xyce confirm the deck that is written."""
    output = "rms(V(opout))"
    question = ["--vary", "R*=/3..*3,L*=/3..*3,C*=/3..*3", "--minimize", output, "--out", "better.cir"]
    cost = run_once([tfha, "optimize", EXAMPLES / "active-filter.cir", *question, "--json", "result.json"], folder)
    found = result(folder)
    gain = 20 * math.log10(found["outputs"][0]["initial"] / found["outputs"][0]["value"])
    print(f"Filter, {len(found['parameters'])} parts: {gain:.1f} dB in {found['evaluations']} designs and {cost}")
    if shutil.which("Xyce"):
        subprocess.run([tfha, "check", "better.cir", "-o", output, "-p", "R2,Cinj"], cwd=folder, check=True)


def main() -> None:
    parts = {"samples": samples, "spread": spread, "filter": active_filter}
    if len(sys.argv) < 2 or not set(sys.argv[2:]) <= set(parts):
        sys.exit(__doc__)
    with tempfile.TemporaryDirectory() as folder:
        for name in sys.argv[2:] or parts:
            parts[name](Path(sys.argv[1]).resolve(), Path(folder))


if __name__ == "__main__":
    main()
