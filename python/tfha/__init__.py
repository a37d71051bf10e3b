"""Sensitivities of a SPICE circuit's periodic steady state to every part.

>>> circuit = loads("Divider\\nV1 in 0 SIN(0 4 1k)\\nR1 in out 3k\\nR2 out 0 1k\\n", forward="builtin")
>>> peak = circuit.sens("max(V(out))")["max(V(out))"]
>>> round(peak.value, 3), round(peak.gradient["R2:R"], 6)
(1.0, 0.00075)
"""

from ._circuit import Circuit, doctor, load, loads
from ._design import Optimum, Sweep
from ._errors import (
    AccuracyWarning,
    CircuitWarning,
    Error,
    InputError,
    NoSteadyStateError,
    SimulatorError,
    TimeLimitError,
    UnstableError,
)
from ._frequency import Ac, Emission, Emissions, Response
from ._native import VERSION
from ._options import Options
from ._result import Result
from ._sens import Analysis, Check, MonteCarlo, Output, Sensitivity, Spectrum

__version__ = VERSION

__all__ = [
    "Ac",
    "AccuracyWarning",
    "Analysis",
    "Check",
    "Circuit",
    "CircuitWarning",
    "Emission",
    "Emissions",
    "Error",
    "InputError",
    "MonteCarlo",
    "NoSteadyStateError",
    "Optimum",
    "Options",
    "Output",
    "Response",
    "Result",
    "Sensitivity",
    "SimulatorError",
    "Spectrum",
    "Sweep",
    "TimeLimitError",
    "UnstableError",
    "doctor",
    "load",
    "loads",
]
