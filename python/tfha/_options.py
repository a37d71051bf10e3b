"""The keyword options that analyses share."""

from collections.abc import Callable, Iterable
from os import PathLike
from typing import Literal, TypeAlias, TypedDict

Path: TypeAlias = str | PathLike[str]
Number: TypeAlias = float | str
"""A number, or SPICE's spelling of one, such as `"47u"`."""
Range: TypeAlias = str | tuple[Number, Number]
"""Two ends, or the command line's text for them, such as `"/3..*3"` or `"-20%..+80%"`."""
Dialect: TypeAlias = Literal["auto", "xyce", "ngspice", "ltspice", "pspice"]


class Options(TypedDict, total=False):
    """Keywords for `load`, where they hold for every analysis, or for one analysis. `None` is the default."""

    params: str | Iterable[str] | None
    """Names, globs or `"all"`. By default the deck's `.SENS` list, else every R, L and C."""
    tol: float | None
    """The relative error wanted; 0.01 by default."""
    period: Number | None
    """In seconds. By default, the common period of the sources."""
    samples: int | None
    """How many samples a waveform has. By default, enough to show its edges."""
    forward: Literal["auto", "xyce", "xyce-hb", "ngspice", "builtin"] | None
    """Who finds the steady state."""
    waveform: Path | None
    """A rawfile to take the steady state from."""
    method: Literal["auto", "harmonic", "time"] | None
    """How the linearised system is discretised."""
    mode: Literal["auto", "adjoint", "direct"] | None
    """Which side of it is solved."""
    harmonics: int | None
    """Fixes the number of harmonics."""
    jacobians: Literal["auto", "rust", "xyce"] | None
    """Where nonlinear devices' Jacobians come from."""
    timeout: float | None
    """The most seconds that one call may take."""
    threads: int | None
    """How many threads the solver uses. By default, one for each core."""
    progress: Callable[[str], object] | None
    """Called on the calling thread with a short line for each stage. An exception from it ends the call."""
    xyce: Path | None
    """A path, `docker:IMAGE` or `podman:IMAGE`."""
    xyce_args: Iterable[str] | None
    """Words for Xyce's own command line."""
    jobs: int | None
    """How many simulators run side by side."""
    keep: Path | None
    """A folder in which to leave each simulator job's files."""
    launcher: str | None
    """A command that each simulator job is put behind."""
    work_dir: Path | None
    """Where the simulator jobs' folders are made."""
