"""Find the smallest inductor, and the duty cycle, with which a buck converter gives 5 V with 15 mV of ripple.

Run it on `xyce-decks/buck-fixed.cir`.
"""

import sys
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import NonlinearConstraint, minimize

import tfha

MEAN, RIPPLE = "mean(V(out))", "pp(V(out))"
NAMES = ["L1", "duty"]

Vector = NDArray[np.float64]


def tune(circuit: tfha.Circuit, volts: float = 5.0, ripple: float = 15e-3) -> dict[str, float]:
    """The new values. The optimiser sees each value and each output as a multiple of its own size."""
    start = np.array([circuit.parameters[name] for name in NAMES])
    targets = {MEAN: volts, RIPPLE: ripple}

    # One solve gives both outputs and all their slopes, and SciPy asks for them one by one.
    @lru_cache(maxsize=1)
    def solve(*scales: float) -> tfha.Analysis:
        circuit.set(dict(zip(NAMES, start * scales, strict=True)))
        return circuit.sens(*targets, params=NAMES, tol=1e-3)

    def constraint(output: str, least: float) -> NonlinearConstraint:
        def value(scales: Vector) -> list[float]:
            return [solve(*scales)[output].value / targets[output]]

        def slopes(scales: Vector) -> Vector:
            gradient = solve(*scales)[output].gradient
            row = [gradient[name] * size / targets[output] for name, size in zip(NAMES, start, strict=True)]
            return np.array([row])

        return NonlinearConstraint(value, least, 1.0, jac=slopes)

    def inductance(scales: Vector) -> tuple[float, Vector]:
        return scales[0], np.array([1.0, 0.0])

    limits = [constraint(MEAN, 1.0), constraint(RIPPLE, -np.inf)]
    bounds = [(0.3, 3.0), (0.5, 1.5)]
    best = minimize(inductance, np.ones(2), jac=True, method="SLSQP", bounds=bounds, constraints=limits, tol=1e-4)
    if not best.success:
        raise RuntimeError(best.message)
    return dict(zip(NAMES, (start * best.x).tolist(), strict=True))


if __name__ == "__main__":
    print(tune(tfha.load(sys.argv[1])))
