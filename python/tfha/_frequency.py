"""The results of `Circuit.ac` and `Circuit.emc`."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

from . import _native
from ._result import Array, ByName, Outputs, array, columns


@dataclass(frozen=True, eq=False)
class Response:
    """One output's response over `Ac.frequency`."""

    unit: str
    magnitude: Array
    db: Array
    phase: Array
    """In degrees."""
    error: Array
    """The estimated relative error of the complex value."""


class Ac(Outputs[Response]):
    """A small-signal analysis: a mapping from each output, or `"loop gain"` or `"impedance"`, to its `Response`."""

    frequency: Array
    """In hertz, rising."""
    stable: bool | None
    """Whether the circuit stays in the state that the signal rides on, if that could be told."""
    crossover: float | None
    """For a loop, where its gain is one, in hertz."""
    phase_margin: float | None
    """For a loop, in degrees."""
    gain_margin: float | None
    """For a loop, in decibels."""

    def __init__(self, answer: _native.Answer) -> None:
        super().__init__(answer)
        self.frequency, self.stable = array(self.data["frequency"]), self.data["stable"]
        margins = self.data.get("margins", {})
        self.crossover = margins.get("crossover")
        self.phase_margin = margins.get("phase_margin")
        self.gain_margin = margins.get("gain_margin")

    def _output(self, data: dict[str, Any]) -> Response:
        return Response(data["unit"], *(array(data[key]) for key in ("magnitude", "db", "phase", "error")))


@dataclass(frozen=True, eq=False)
class Emission:
    """What a measuring receiver reads of one waveform."""

    unit: str
    """Of the levels and the limits."""
    margin: float
    """The least of limit minus level, in decibels. Positive passes."""
    frequency: Array = field(repr=False)
    """Where the receiver was tuned, in hertz."""
    levels: dict[str, Array] = field(repr=False)
    """By detector: `peak`, `quasi_peak` and `average`."""
    limits: dict[str, Array] = field(repr=False)
    """Likewise, with NaN where there is none."""
    gains: dict[str, float] = field(repr=False)
    """The decibels of margin that are gained if a parameter grows by 1 %, the strongest first."""


class Emissions(Outputs[Emission]):
    """Conducted emissions against a limit: a mapping from each output to its `Emission`."""

    passes: bool
    """Whether no margin is negative."""
    margin: float
    """The least margin of all, in decibels."""

    def __init__(self, answer: _native.Answer) -> None:
        super().__init__(answer)
        self.passes, self.margin = self.data["passes"], self.data["margin"]

    def _output(self, data: dict[str, Any]) -> Emission:
        lines = data["spectrum"]
        parts = [part for worst in data["worst"][:1] for part in worst.get("parts", [])]
        return Emission(
            data["unit"],
            data["margin"],
            array(line["frequency"] for line in lines),
            columns([line["levels"] for line in lines]),
            columns([line["limits"] for line in lines]),
            ByName((part["parameter"], part["gain"]) for part in parts),
        )
