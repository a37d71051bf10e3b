"""Circuits with known answers."""

import math
from pathlib import Path

ROOT = Path(__file__).parents[2]
EXAMPLES = ROOT / "xyce-decks"

LOW_PASS = "Low pass\nV1 in 0 SIN(0 1 1k)\nR1 in out 1k\nC1 out 0 100n\n.end\n"
OMEGA = 2 * math.pi * 1e3
RMS = "rms(V(out))"

DIVIDER = "Divider\nV1 in 0 SIN(4 1 1k)\nR1 in out 3k\nR2 out 0 1k\n.end\n"
MEAN = "mean(V(out))"


def low_pass_rms(ohms: float = 1e3, farads: float = 100e-9) -> float:
    return 1 / math.sqrt(2 * (1 + (OMEGA * ohms * farads) ** 2))


def low_pass_effect(ohms: float = 1e3, farads: float = 100e-9) -> float:
    """p * d(RMS)/dp, for the resistor and the capacitor alike."""
    square = (OMEGA * ohms * farads) ** 2
    return -low_pass_rms(ohms, farads) * square / (1 + square)
