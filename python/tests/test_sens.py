"""Loading, setting and sensitivities."""

import doctest
import html
import json
import re
import runpy
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

import tfha
from decks import EXAMPLES, LOW_PASS, OMEGA, RMS, ROOT, low_pass_effect, low_pass_rms


def test_a_scalar_and_its_gradient_follow_the_values_that_are_set(low_pass: tfha.Circuit) -> None:
    for ohms in (1e3, 4.7e3):
        low_pass.set({"R1": ohms, "C1": "47n"})
        rms = low_pass.sens(RMS)[RMS]
        assert isinstance(rms.value, float) and rms.unit == "V"
        assert rms.value == approx(low_pass_rms(ohms, 47e-9), rel=1e-4)
        assert rms.gradient["R1:R"] * ohms == approx(low_pass_effect(ohms, 47e-9), rel=1e-3)
        assert rms.sensitivities["C1:C"].nominal == low_pass.parameters["C1:C"] == approx(47e-9)


def test_a_waveform_is_an_array(low_pass: tfha.Circuit) -> None:
    analysis = low_pass.sens("V(out)", samples=32, spectrum=2)
    output, turn, gain = analysis["V(out)"], np.exp(1j * OMEGA * analysis.time), 1 / (1 + 1j * OMEGA * 1e-4)
    assert output.value.shape == (32,)
    assert output.value == approx((gain * turn).imag, abs=1e-4)
    assert output.gradient["R1:R"] * 1e3 == approx((-1j * OMEGA * 1e-4 * gain**2 * turn).imag, abs=1e-4)
    assert output.spectrum is not None and output.spectrum.amplitude == approx([0, abs(gain), 0], abs=1e-4)


def test_names_are_found_as_spice_finds_them(low_pass: tfha.Circuit) -> None:
    gradient = low_pass.sens(RMS)["RMS(v(OUT))"].gradient
    assert gradient["r1"] == gradient.get("R1") == gradient["R1:R"]
    assert "c1:c" in gradient and "R2" not in gradient and sorted(gradient) == ["C1:C", "R1:R"]


def test_the_last_value_holds_under_any_spelling(low_pass: tfha.Circuit) -> None:
    for name, ohms in (("R1", 2e3), ("r1:r", 3e3), ("R1", 4e3)):
        low_pass.set({name: ohms})
        assert low_pass.solve(RMS)[RMS].value == approx(low_pass_rms(ohms), rel=1e-4)


def test_an_option_holds_for_its_own_call(low_pass: tfha.Circuit) -> None:
    narrow = low_pass.sens(RMS, params="C*", method="harmonic", period="2m")
    assert (list(narrow[RMS].gradient), narrow.data["method"], narrow.period) == (["C1:C"], "harmonic", 2e-3)
    usual = low_pass.sens(RMS)
    assert (len(usual[RMS].gradient), usual.data["tol"], usual.period) == (2, 1e-4, 1e-3)


def test_the_deck_is_read_once_and_never_changed(tmp_path: Path) -> None:
    deck = tmp_path / "Tiefpaß.cir"
    deck.write_text(LOW_PASS)
    circuit = tfha.load(deck, forward="builtin")
    circuit.set({"R1": 2e3})
    assert deck.read_text() == LOW_PASS
    deck.unlink()
    assert circuit.solve(RMS)[RMS].value == approx(low_pass_rms(2e3), rel=1e-2)
    assert tfha.loads(circuit.netlist("ngspice")).parameters["R1"] == 2e3


@pytest.mark.parametrize("deck", ["buck.cir", "buck.asc"])
def test_a_bucks_ripple_is_inverse_to_its_inductance(deck: str) -> None:
    circuit = tfha.load(EXAMPLES / deck, forward="builtin")
    before = circuit.solve("pp(V(out))")["pp(V(out))"].value
    circuit.set({"L1": 15e-6})
    ripple = circuit.sens("pp(V(out))")["pp(V(out))"]
    assert ripple.value == approx(before * 10 / 15, rel=0.01)
    assert ripple.gradient["L1:L"] == approx(-ripple.value / 15e-6, rel=0.01)


def test_tolerances_give_a_spread_and_requirements_a_verdict(low_pass: tfha.Circuit) -> None:
    analysis = low_pass.sens(RMS, tolerance={"R1": 0.01, "C*": "2%"}, require=[f"{RMS}<=1", f"{RMS}>=0.598"])
    spread = analysis[RMS].tolerance
    assert spread is not None and spread["worst_case"] == approx(-0.03 * low_pass_effect(), rel=1e-3)
    assert list(analysis.requirements.values()) == [True, False]


def test_a_table_has_the_exact_numbers_and_names(low_pass: tfha.Circuit) -> None:
    analysis = low_pass.sens(f"-{RMS}")
    table = analysis.to_pandas().set_index("parameter")
    assert table["sensitivity"].to_dict() == analysis[f"-{RMS}"].gradient
    assert set(table["output"]) == {f"-{RMS}"}
    waveforms = low_pass.sens("-V(out)")
    assert np.array_equal(waveforms.to_pandas()["-V(out)"], waveforms["-V(out)"].value)
    assert json.loads(analysis.to_json()) == analysis.data


def test_a_notebook_gets_the_report_in_a_frame() -> None:
    analysis = tfha.loads(LOW_PASS.replace("Low pass", '"><b>Low'), forward="builtin").sens(RMS)
    frame = re.fullmatch(
        r'<iframe sandbox="allow-scripts" style="[^"]*" srcdoc="([^"<]*)"></iframe>', analysis._repr_html_()
    )
    assert frame is not None
    page = html.unescape(frame[1])
    assert page.startswith("<!DOCTYPE html>") and "R1:R" in page and "<b>Low" not in page
    assert "R1:R" in repr(analysis)


def test_scipy_finds_the_inductor_that_just_meets_the_ripple() -> None:
    tune = runpy.run_path(str(ROOT / "python/examples/tune_buck.py"))["tune"]
    values = tune(tfha.load(EXAMPLES / "buck-fixed.cir", forward="builtin"))
    cold = tfha.load(EXAMPLES / "buck-fixed.cir", forward="builtin", tol=1e-3)
    cold.set(values)
    outputs = cold.solve("mean(V(out))", "pp(V(out))").values()
    assert [output.value for output in outputs] == approx([5, 15e-3], rel=2e-3)


def test_the_packages_own_example_holds() -> None:
    assert tuple(doctest.testmod(tfha)) == (0, 3)
