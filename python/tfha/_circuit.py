"""A circuit that is read once and solved many times."""

from __future__ import annotations

import os
import warnings
from collections.abc import Iterable, Iterator, Mapping
from typing import TYPE_CHECKING, Any, Literal, TypeVar

from . import _native
from ._design import Optimum, Sweep
from ._errors import AccuracyWarning, CircuitWarning
from ._frequency import Ac, Emissions
from ._options import Dialect, Number, Options, Path, Range
from ._result import ByName, Result
from ._sens import Analysis, Check, MonteCarlo

if TYPE_CHECKING:
    from typing_extensions import Unpack

R = TypeVar("R", bound=Result)


def _warn(messages: Iterable[str], category: type[Warning] = CircuitWarning, depth: int = 1) -> None:
    """Warn at the user's line, which is `depth` calls above the caller."""
    for message in messages:
        warnings.warn(message, category, stacklevel=depth + 2)


class Circuit:
    """A circuit from `load` or `loads`. Each solve starts from the last one's steady state.

    Outputs and parameters are named as on the command line. Every analysis also takes the keywords of `Options`.
    Other threads run during a solve, and Ctrl-C stops it. Calls on one circuit take turns.
    """

    def __init__(self, deck: Path, text: str | None, options: dict[str, Any]) -> None:
        # An iterator would be spent by the first call.
        spent = {key: list(each) for key, each in options.items() if isinstance(each, Iterator)}
        self._options: dict[str, Any] = options | spent
        self._deck = deck
        self._native = _native.Circuit(deck, text, self._options)

    def __repr__(self) -> str:
        return f"<tfha.Circuit {os.fspath(self._deck)!r}>"

    def set(self, values: Mapping[str, Number]) -> None:
        """Give parameters other values, as if the deck had been edited. After an error, none has changed.

        A name is a `.param`, an element (`R1`), a value of an element or a model (`M1:W`), or `TEMP` in °C.
        """
        # A later entry wins, so a name that is set again moves to the end.
        earlier = self._options.get("values") or {}
        merged = {name: value for name, value in earlier.items() if name not in values} | dict(values)
        options = self._options | {"values": merged}
        self._native.validate(options)
        self._options = options

    @property
    def parameters(self) -> dict[str, float]:
        """The values that the deck gives, as they are now set. To change one, call `set`."""
        listed = self._native.parameters(self._options)["parameters"]
        return ByName((parameter["name"], parameter["nominal"]) for parameter in listed)

    def _analyse(self, kind: type[R], analysis: str, options: Options, **own: Any) -> R:
        result = kind(self._native.analyse(analysis, {**self._options, **options, **own}))
        _warn(result.warnings, depth=2)
        if not result.converged:
            _warn([result.data.get("shortfall", "the result misses `tol`")], AccuracyWarning, depth=2)
        return result

    def solve(self, *outputs: str, **options: Unpack[Options]) -> Analysis:
        """The outputs in the steady state, with no sensitivities. With no outputs, the deck's own are taken."""
        return self._analyse(Analysis, "solve", options, outputs=outputs)

    def sens(
        self,
        *outputs: str,
        spectrum: int | None = None,
        tolerance: Mapping[str, float | Range] | None = None,
        require: str | Iterable[str] = (),
        **options: Unpack[Options],
    ) -> Analysis:
        """The sensitivity of each output, such as `"V(out)"` or `"pp(V(out))"`, to each parameter.

        Args:
            spectrum: Also give waveforms harmonic by harmonic, up to this one. The report then also plots the
                waveforms that scalars are taken from.
            tolerance: Relative tolerances, such as `{"C*": 0.1}`, under which each scalar's spread is found. The deck's
                own count too, so `{}` gives those alone.
            require: Limits, such as `"pp(V(out))<=20m"`. See `Result.requirements`.
        """
        own = {"spectrum": spectrum, "tolerance": tolerance, "require": require}
        return self._analyse(Analysis, "sens", options, outputs=outputs, **own)

    def ac(
        self,
        *outputs: str,
        input: str | None = None,
        loop: str | None = None,
        impedance: str | None = None,
        start: float | None = None,
        stop: float | None = None,
        points: int | None = None,
        at: float | Iterable[float] = (),
        **options: Unpack[Options],
    ) -> Ac:
        """The response to a small sine about the steady state. Give one of `input`, `loop` and `impedance`.

        Args:
            input: The independent source to which the outputs respond.
            loop: A 0 V source in a feedback path, for the loop's gain and margins.
            impedance: The source whose load is wanted.
            start: The lowest frequency in hertz. By default, below the first bend.
            stop: The highest. By default, just under the switching frequency.
            points: How many frequencies are evenly spaced. More are added near resonances.
            at: Only these frequencies.
        """
        own = {"input": input, "loop": loop, "impedance": impedance, "start": start, "stop": stop, "points": points}
        return self._analyse(Ac, "ac", options, outputs=outputs, at=at, **own)

    def emc(self, *outputs: str, limit: Path, **options: Unpack[Options]) -> Emissions:
        """What a receiver reads of each waveform, against a standard such as `"cispr32-b"` or a CSV file."""
        return self._analyse(Emissions, "emc", options, outputs=outputs, limit=limit)

    def sweep(
        self,
        *outputs: str,
        over: Mapping[str, str | Iterable[Number]] | None = None,
        sensitivities: bool = False,
        require: str | Iterable[str] = (),
        shard: str | None = None,
        merge: Iterable[Path] | None = None,
        **options: Unpack[Options],
    ) -> Sweep:
        """Scalar outputs over a grid of values. A point that fails is marked, and the rest are kept.

        Args:
            over: Each parameter's values, or text such as `"1..100:20:log"`. By default, the deck's `.step` cards.
            sensitivities: Whether each point also has its gradient.
            require: Limits, each judged at its worst point.
            shard: Solve only this share of the points, such as `"2/4"`.
            merge: Solve none, and read them from these files, which hold each shard's `to_json()`.
        """
        own = {"over": over, "sensitivities": sensitivities, "require": require, "shard": shard, "merge": merge}
        return self._analyse(Sweep, "sweep", options, outputs=outputs, **own)

    def monte_carlo(
        self,
        *outputs: str,
        runs: int,
        tolerance: Mapping[str, float | Range] | None = None,
        distribution: Literal["uniform", "normal", "extremes"] = "uniform",
        seed: int | None = None,
        require: str | Iterable[str] = (),
        min_yield: float | None = None,
        shard: str | None = None,
        merge: Iterable[Path] | None = None,
        **options: Unpack[Options],
    ) -> MonteCarlo:
        """The spread of scalar outputs, and the yield, among circuits whose parts are drawn from their tolerances.

        Args:
            runs: How many circuits are drawn.
            tolerance: Relative tolerances, such as `{"C*": 0.1}`, beside the deck's own.
            distribution: How those are drawn. The ends of a normal one are three standard deviations out.
            seed: The same seed gives the same samples.
            require: The limits that a sample must meet to count in the yield.
            min_yield: The share of samples that must meet them, for `Result.requirements`.
            shard: As for `sweep`.
            merge: As for `sweep`.
        """
        own = {"tolerance": tolerance, "distribution": distribution, "require": require, "min_yield": min_yield}
        drawn = {"runs": runs, "seed": seed, "shard": shard, "merge": merge}
        return self._analyse(MonteCarlo, "monte_carlo", options, outputs=outputs, **own, **drawn)

    def optimize(
        self,
        *outputs: str,
        vary: Mapping[str, Range],
        minimize: str | None = None,
        maximize: str | None = None,
        require: str | Iterable[str] = (),
        corners: Iterable[Mapping[str, Number]] = (),
        series: str | None = None,
        max_evaluations: int | None = None,
        write_deck: bool = False,
        **options: Unpack[Options],
    ) -> Optimum:
        """Change parameters until the requirements hold and the goal is at its best. The circuit keeps its values.

        Args:
            outputs: More scalars to report, before and after.
            vary: The range of each name or glob, such as `{"L1": (1e-6, 47e-6), "C*": "/3..*3"}`.
            minimize: A scalar output to make as low as possible.
            maximize: Or one to make as high as possible.
            require: Limits, such as `"mean(V(out))=5"`.
            corners: Other operating points at which the design must hold, such as `[{"Vin": 9}]`.
            series: Standard values to end on, such as `"E24"`.
            max_evaluations: The most designs that are tried.
            write_deck: Whether `Optimum.deck` is wanted. It lacks the values that were given to `set`.
        """
        goal = {"minimize": minimize, "maximize": maximize, "require": require, "corners": corners}
        own = {"vary": vary, "series": series, "max_evaluations": max_evaluations, "write_deck": write_deck}
        return self._analyse(Optimum, "optimize", options, outputs=outputs, **goal, **own)

    def check(
        self,
        *outputs: str,
        against: Iterable[Literal["direct", "adjoint", "fd"]] = (),
        most: int | None = None,
        reference: Path | None = None,
        **options: Unpack[Options],
    ) -> Check:
        """Compare the sensitivities with Xyce's own.

        Args:
            against: Which of Xyce's answers to compare with. By default, its direct method.
            most: Compare only this many of each output's parameters. By default all that are named, or ten.
            reference: A file of saved answers, which takes the place of Xyce.
        """
        return self._analyse(Check, "check", options, outputs=outputs, against=against, most=most, reference=reference)

    def bench(self, output: str, **options: Unpack[Options]) -> Result:
        """Time each method beside Xyce's own sensitivities. Only the command also measures our CPU time and memory."""
        return self._analyse(Result, "bench", options, outputs=output)

    def jacobian(self, last_harmonic: int, **options: Unpack[Options]) -> str:
        """The harmonic Jacobian as the text of a Matrix Market file, which `scipy.io.mmread` reads."""
        matrix, messages = self._native.jacobian(last_harmonic, {**self._options, **options})
        _warn(messages)
        return matrix

    def netlist(self, simulator: Literal["xyce", "ngspice"] = "xyce") -> str:
        """The circuit as it is now set, as a deck that means the same to that simulator."""
        deck, messages = self._native.netlist({**self._options, "simulator": simulator})
        _warn(messages)
        return deck


def load(
    path: Path, *, dialect: Dialect = "auto", lib_path: Path | Iterable[Path] = (), **options: Unpack[Options]
) -> Circuit:
    """Read a SPICE netlist, or a schematic of LTspice or KiCad. The file is never changed.

    Args:
        dialect: The simulator that the deck was written for.
        lib_path: Folders below which libraries and symbols are looked for.
        options: Defaults for every analysis of this circuit.
    """
    # Data files are read at each solve, by when the current folder may be another.
    return Circuit(os.path.join(os.getcwd(), path), None, {"dialect": dialect, "lib_path": lib_path, **options})


def loads(
    text: str,
    *,
    name: Path = "deck.cir",
    dialect: Dialect = "auto",
    lib_path: Path | Iterable[Path] = (),
    **options: Unpack[Options],
) -> Circuit:
    """Like `load`, from text whose first line is the title. `name` is for messages, and includes are relative to it."""
    return Circuit(name, text, {"dialect": dialect, "lib_path": lib_path, **options})


def doctor(**options: Unpack[Options]) -> dict[str, Any]:
    """Which simulators are found, and whether each runs, with the keys of the JSON of `tfha doctor`."""
    return _native.doctor({**options})
