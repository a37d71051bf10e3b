"""Exceptions by kind, and warnings."""

import math
import pickle
from pathlib import Path
from typing import Any

import pytest

import tfha
from decks import EXAMPLES, LOW_PASS, RMS, ROOT


def test_a_fault_in_a_deck_has_its_place_even_in_another_process() -> None:
    with pytest.raises(tfha.InputError, match="missing") as caught:
        tfha.loads(LOW_PASS.replace("out 1k", "out {missing}"), name="mine.cir")
    assert pickle.loads(pickle.dumps(caught.value)).places == [("mine.cir", 3)]


@pytest.mark.parametrize("values", [{"R9": 1}, {"C1": math.nan}, {"C1": "many"}])
def test_a_bad_value_changes_nothing(low_pass: tfha.Circuit, values: dict[str, Any]) -> None:
    with pytest.raises(tfha.InputError):
        low_pass.set({"R1": 5.0, **values})
    assert low_pass.parameters["R1"] == 1e3


@pytest.mark.parametrize(
    ("options", "kind", "words"),
    [
        ({"toll": 1e-3}, TypeError, "unexpected keyword argument 'toll'"),
        ({"tol": "fine"}, TypeError, "tol: "),
        ({"tol": -1}, tfha.InputError, "`tol` must be a positive number"),
        ({"samples": -1}, tfha.InputError, "samples: "),
        ({"threads": 0}, tfha.InputError, "threads: "),
        ({"timeout": math.nan}, tfha.InputError, "timeout: a positive number"),
        ({"method": "guess"}, tfha.InputError, "none of auto, harmonic, time"),
        ({"params": "R9"}, tfha.InputError, "R9"),
        ({"tolerance": {"R1": 5}}, tfha.InputError, "tolerance: "),
        ({"require": "much"}, tfha.InputError, "require: "),
    ],
)
def test_a_bad_option_is_named(
    low_pass: tfha.Circuit, options: dict[str, Any], kind: type[Exception], words: str
) -> None:
    with pytest.raises(kind, match=words):
        low_pass.sens(RMS, **options)


def test_a_subharmonic_is_described() -> None:
    circuit = tfha.load(ROOT / "integration-tests/decks/unsettled/subharmonic.cir", forward="builtin")
    with pytest.raises(tfha.UnstableError) as caught:
        circuit.sens()
    assert caught.value.signal and (caught.value.multiplier or math.inf) > 1


def test_a_drift_has_no_steady_state() -> None:
    with pytest.raises(tfha.NoSteadyStateError):
        tfha.load(ROOT / "integration-tests/decks/unsettled/integrator.cir", forward="builtin").sens()


def test_a_missing_simulator_and_a_time_limit_have_their_kinds(low_pass: tfha.Circuit, tmp_path: Path) -> None:
    with pytest.raises(tfha.SimulatorError, match="was not found"):
        low_pass.sens(RMS, forward="xyce", xyce=tmp_path / "Xyce")
    with pytest.raises(tfha.TimeLimitError, match="`timeout`"):
        low_pass.sens(RMS, timeout=1e-9)
    assert low_pass.sens(RMS).converged


def test_a_result_that_misses_tol_warns_at_the_callers_line() -> None:
    circuit = tfha.load(EXAMPLES / "rectifier.cir", forward="builtin")
    with pytest.warns(tfha.AccuracyWarning) as caught:
        analysis = circuit.sens("V(out)", harmonics=2, tol=1e-4)
    assert not analysis.converged and caught[-1].filename == __file__
