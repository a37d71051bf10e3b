"""Exceptions and warnings. The compiled module raises these, and fills in their attributes."""

from collections.abc import Sequence


class Error(Exception):
    """There is no result."""

    warnings: Sequence[str] = ()
    """What was noticed before the failure, which often explains it."""
    places: Sequence[tuple[str, int]] = ()
    """The file and the line of each fault that is in a file."""


class InputError(Error, ValueError):
    """The deck, a name or an option is wrong, or asks for something unsupported."""


class SimulatorError(Error):
    """Xyce or ngspice is missing, or failed."""


class NoSteadyStateError(Error):
    """No stable periodic steady state was found."""


class UnstableError(NoSteadyStateError):
    """The periodic orbit is not stable."""

    signal: str = ""
    """Where the disturbance is strongest, such as `V(OUT)`."""
    multiplier: float | None = None
    """The magnitude of the largest Floquet multiplier, if it is known."""
    periods: int | None = None
    """For a subharmonic, after how many periods it repeats."""


class TimeLimitError(Error, TimeoutError):
    """The call's `timeout` ran out before there was a result."""


class CircuitWarning(UserWarning):
    """Something that the reader of a result should know."""


class AccuracyWarning(CircuitWarning):
    """A result has not converged: an error is above `tol`, a point failed, or a search fell short."""
