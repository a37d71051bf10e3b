#!/usr/bin/env python3
"""Compares tfha's loop gain with a sine injected in ngspice, on two converters.

usage: loop_gain.py [TFHA]

The probe has a milliohm source on one side and 33 kΩ on the other, so a voltage in series is enough.
"""

import array
import cmath
import json
import math
import subprocess
import sys
import tempfile
from pathlib import Path

DECKS = Path(__file__).resolve().parent.parent / "xyce-decks"
# Shares of the switching frequency. None is a simple fraction, on which distortion would fall.
SHARES = [0.02, 0.05, 0.11, 0.21, 0.31, 0.45]
# The loop takes away most of a slow sine, and what is left must stand out of ngspice's timing noise.
LEFT_VOLTS = 5e-4
MAX_VOLTS = 0.15
STEPS_PER_PERIOD = 1000
SETTLING_PERIODS = 100


def ours(program: str, deck: Path, *options: str) -> tuple[float, list[complex]]:
    """The period, and the loop gain at each frequency."""
    command = [program, "ac", str(deck), "--loop", "Vloop", "--forward", "builtin", "--json", "-", *options]
    result = json.loads(subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout)
    gain = result["outputs"][0]
    polar = zip(gain["magnitude"], gain["phase"], strict=True)
    return result["period"], [cmath.rect(size, math.radians(phase)) for size, phase in polar]


def injected(deck: Path, period: float, hertz: float, volts: float) -> complex:
    """The loop gain from one transient, under a sin⁴ window that shuts out the ripple and the sidebands."""
    window = max(4 / hertz, 100 * period)
    start, step = SETTLING_PERIODS * period, period / STEPS_PER_PERIOD
    text = deck.read_text().replace("Vloop top out 0", f"Vloop top out SIN(0 {volts} {hertz})")
    analysis = f".save V(top) V(out)\n.options reltol=1e-5\n.tran {step} {start + window} {start} {step} uic\n.end"
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "deck.cir").write_text(text.replace(".end", analysis))
        subprocess.run(["ngspice", "-b", "-r", "out.raw", "deck.cir"], cwd=folder, check=True, capture_output=True)
        header, numbers = Path(folder, "out.raw").read_bytes().split(b"Binary:\n", 1)
    values = array.array("d", numbers)
    times, first, second = values[0::3], values[1::3], values[2::3]
    top, out = (first, second) if header.rindex(b"v(top)") < header.rindex(b"v(out)") else (second, first)
    sums = [0j, 0j]
    for at in range(1, len(times) - 1):
        weight = math.sin(math.pi * (times[at] - start) / window) ** 4 * (times[at + 1] - times[at - 1])
        turn = cmath.rect(weight, -math.tau * hertz * times[at])
        sums = [sums[0] + turn * (top[at] - top[0]), sums[1] + turn * (out[at] - out[0])]
    return -sums[1] / sums[0]


def main() -> None:
    program = sys.argv[1] if len(sys.argv) > 1 else "tfha"
    for name in ["buck-current-mode.cir", "buck-on-time.cir"]:
        period, _ = ours(program, DECKS / name, "--at", "1k")
        frequencies = [round(share / period, -1) for share in SHARES]
        _, gains = ours(program, DECKS / name, "--at", ",".join(map(str, frequencies)))
        print(name)
        print(f"{'share':>6} {'Hz':>8} {'ngspice, dB':>12} {'degrees':>8} {'tfha is off, dB':>16} {'degrees':>8}")
        for share, hertz, gain in zip(SHARES, frequencies, gains, strict=True):
            theirs = injected(DECKS / name, period, hertz, min(LEFT_VOLTS * abs(1 + gain), MAX_VOLTS))
            (level, phase), (gap, lag) = [
                (20 * math.log10(abs(own)), math.degrees(cmath.phase(own))) for own in (theirs, gain / theirs)
            ]
            print(f"{share:6} {hertz:8.0f} {level:12.3f} {phase:8.2f} {gap:16.3f} {lag:8.2f}", flush=True)


if __name__ == "__main__":
    main()
