"""The results of `Circuit.sens`, `solve`, `monte_carlo` and `check`."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any, TypeAlias

from . import _native
from ._result import Array, ByName, Outputs, Result, array, columns

Value: TypeAlias = Any
"""A float for a scalar output, and an array over `Analysis.time` for a waveform. Only the output's text says which."""


def _value(value: float | list[float]) -> Value:
    return array(value) if isinstance(value, list) else value


@dataclass(frozen=True, eq=False)
class Spectrum:
    """A waveform as the sum of `amplitude[k] * cos(k * omega * t + phase[k])`, with phases in degrees."""

    amplitude: Array
    phase: Array


def _spectrum(data: dict[str, Any]) -> Spectrum | None:
    lines = data.get("spectrum")
    return None if lines is None else Spectrum(array(lines["amplitude"]), array(lines["phase"]))


@dataclass(frozen=True, eq=False)
class Sensitivity:
    """The derivative of an output U by a parameter p."""

    value: Value
    """dU/dp, unscaled."""
    nominal: float
    """The value of p."""
    unit: str
    """The unit of p."""
    score: float
    """The RMS over the period of p * dU/dp."""
    error: float
    """The estimated relative error of `value`."""
    spectrum: Spectrum | None
    """The harmonics of dU/dp, if they were asked for."""


@dataclass(frozen=True, eq=False)
class Output:
    """One output in the steady state, and what shapes it."""

    name: str
    unit: str
    value: Value
    """A float, or a waveform's samples."""
    gradient: dict[str, Value] = field(repr=False)
    """dU/dp by the parameter's name, the most influential first."""
    sensitivities: dict[str, Sensitivity] = field(repr=False)
    """The same, with scores and error estimates."""
    spectrum: Spectrum | None = field(repr=False)
    """A waveform's harmonics, if they were asked for."""
    tolerance: dict[str, Any] | None = field(repr=False)
    """A scalar's spread under the parts' tolerances, with the keys of the command's JSON."""


class Analysis(Outputs[Output]):
    """A steady state and its sensitivities: a mapping from each output, as it was typed, to its `Output`."""

    period: float
    """In seconds."""
    time: Array
    """The instants at which waveforms are given."""

    def __init__(self, answer: _native.Answer) -> None:
        super().__init__(answer)
        self.period, self.time = self.data["period"], array(self.data["time"])

    def _output(self, data: dict[str, Any]) -> Output:
        parts: ByName[Sensitivity] = ByName()
        for part in data["sensitivities"]:
            parts[part["parameter"]] = Sensitivity(
                _value(part["value"]), part["nominal"], part["unit"], part["score"], part["error"], _spectrum(part)
            )
        gradient = ByName((name, part.value) for name, part in parts.items())
        value = _value(data["value"])
        return Output(data["name"], data["unit"], value, gradient, parts, _spectrum(data), data.get("tolerance"))


class MonteCarlo(Analysis):
    """The nominal circuit's analysis, with the samples that were drawn around it. A failed sample is NaN."""

    samples: dict[str, Array]
    """Each scalar output in each sample."""
    parameters: dict[str, Array]
    """Each varied parameter in each sample."""
    statistics: dict[str, dict[str, Any]]
    """For each output, its `mean`, `std`, `min`, `max` and `histogram`, and the linear estimates."""
    yield_: dict[str, Any] | None
    """The share of samples that meet every requirement: its `value`, and the `low` and `high` of 95 % confidence."""

    def __init__(self, answer: _native.Answer) -> None:
        super().__init__(answer)
        drawn = self.data["monte_carlo"]
        self.samples = columns([point["outputs"] for point in drawn["points"]])
        self.parameters = columns([point["parameters"] for point in drawn["points"]])
        self.statistics = ByName((output["name"], output) for output in drawn["outputs"])
        self.yield_ = drawn.get("yield")


class Check(Result):
    """Our sensitivities beside Xyce's."""

    @property
    def agrees(self) -> bool:
        """Whether Xyce confirms every one."""
        return bool(self.data["agrees"])

    @property
    def saved(self) -> bytes | None:
        """Xyce's answers, as the content of a file for a later check's `reference`."""
        return self._answer.file
