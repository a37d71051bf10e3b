"""The results of `Circuit.sweep` and `Circuit.optimize`."""

from __future__ import annotations

from typing import Any

from . import _native
from ._result import Array, ByName, Outputs, Result, array, columns


class Sweep(Outputs[Array]):
    """A mapping from each output to its value at each point, with the last axis moving fastest. A failure is NaN."""

    parameters: dict[str, Array]
    """Each swept parameter at each point."""
    gradients: dict[str, dict[str, Array]]
    """dU/dp at each point, by output and then by parameter, if sensitivities were asked for."""

    def __init__(self, answer: _native.Answer) -> None:
        super().__init__(answer)
        points = self.data["points"]
        self.parameters = columns([point["parameters"] for point in points])
        slopes = [point.get("sensitivities", {}) for point in points]
        self.gradients = ByName((name, columns([point.get(name, {}) for point in slopes])) for name in self)

    def _output(self, data: dict[str, Any]) -> Array:
        return array(point["outputs"].get(data["name"]) for point in self.data["points"])


class Optimum(Result):
    """The best design that was found. It has `converged` if the search came to its end and met every requirement."""

    parameters: dict[str, float]
    """The new values, which `Circuit.set` takes."""
    outputs: dict[str, float]
    """The goal and the limited outputs, from a cold solve of the new design."""
    deck: bytes | None
    """With `write_deck`, the content of your own file with only those values changed."""

    def __init__(self, answer: _native.Answer) -> None:
        super().__init__(answer)
        self.parameters = ByName((part["parameter"], part["value"]) for part in self.data["parameters"])
        self.outputs = ByName((output["name"], output["value"]) for output in self.data["outputs"])
        self.deck = answer.file
