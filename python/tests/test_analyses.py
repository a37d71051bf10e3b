"""Every other analysis, against a closed form or Xyce's saved answers."""

import io
import math
from pathlib import Path

import numpy as np
import pytest
import scipy.io
from pytest import approx

import tfha
from decks import DIVIDER, EXAMPLES, MEAN, RMS, low_pass_effect, low_pass_rms

# An integrator that crosses over at 1 kHz.
LOOP = "Loop\nVprobe back out 0\nG1 out 0 back 0 6.283185m\nC1 out 0 1u\nR1 out 0 1g\n.end\n"


def assert_has_every_form(result: tfha.Result) -> None:
    assert not result.to_pandas().empty and "</html>" in result.to_html() and repr(result).strip()


def test_a_response_is_that_of_the_low_pass(low_pass: tfha.Circuit) -> None:
    ac = low_pass.ac("V(out)", input="V1", start=100, stop=1e5, points=10)
    exact = 1 / (1 + 2j * np.pi * ac.frequency * 1e-4)
    assert (ac.frequency[0], ac.frequency[-1]) == approx((100, 1e5))
    assert ac["V(out)"].magnitude == approx(abs(exact), rel=1e-3)
    assert ac["V(out)"].phase == approx(np.angle(exact, deg=True), abs=0.1)
    assert low_pass.ac(impedance="V1", at=np.array([1e9]))["impedance"].magnitude == approx([1e3], rel=1e-3)
    assert_has_every_form(ac)


def test_an_integrators_loop_has_a_right_angle_of_margin() -> None:
    ac = tfha.loads(LOOP, forward="builtin").ac(loop="Vprobe")
    assert ac.stable and (ac.crossover, ac.phase_margin) == approx((1e3, 90), rel=1e-3)


def test_a_sine_is_read_at_its_rms() -> None:
    circuit = tfha.loads(DIVIDER.replace("SIN(4 1 1k)", "SIN(0 40m 1meg)"), forward="builtin")
    emissions = circuit.emc("V(out)", limit="cispr32-b")
    level, port = 20 * math.log10(10e3 / math.sqrt(2)), emissions["V(out)"]
    assert port.levels["average"].max() == approx(level, abs=0.05)
    assert not emissions.passes and emissions.margin == approx(46 - level, abs=0.05)
    assert port.gains["R2"] == approx(-0.75 * 0.2 / math.log(10), rel=0.02)
    assert_has_every_form(emissions)


def test_a_sweep_gives_arrays_and_its_shards_give_the_same(low_pass: tfha.Circuit, tmp_path: Path) -> None:
    over: dict[str, str | list[float]] = {"R1": [1e3, 2e3, 3e3], "C1": "100n..200n:2"}
    sweep = low_pass.sweep(RMS, over=over, sensitivities=True)
    points = list(zip(sweep.parameters["R1"], sweep.parameters["C1"], strict=True))
    assert len(set(points)) == 6
    assert sweep[RMS] == approx([low_pass_rms(*point) for point in points], rel=1e-3)
    effects = sweep.gradients[RMS]["R1"] * sweep.parameters["R1"]
    assert effects == approx([low_pass_effect(*point) for point in points], rel=1e-3)
    assert_has_every_form(sweep)

    files = [tmp_path / "1.json", tmp_path / "2.json"]
    for file in files:
        shard = low_pass.sweep(RMS, over=over, sensitivities=True, shard=f"{file.stem}/2")
        file.write_text(shard.to_json(), encoding="utf-8")
    assert low_pass.sweep(RMS, over=over, sensitivities=True, merge=files).data == sweep.data


def test_each_sample_is_the_divider_of_its_parts(divider: tfha.Circuit) -> None:
    drawn = divider.monte_carlo(MEAN, runs=40, seed=7, tolerance={"R1": (-0.1, 0.2)}, require=f"{MEAN}>=1")
    ohms = drawn.parameters["R1"]
    assert len(set(ohms)) == 40 and 2700 <= ohms.min() < 2900 and 3400 < ohms.max() <= 3600
    assert drawn.samples[MEAN] == approx(4e3 / (1e3 + ohms), rel=1e-6)
    assert drawn.yield_ is not None and drawn.yield_["value"] == np.mean(ohms <= 3e3)
    assert drawn.statistics[MEAN]["mean"] == approx(drawn.samples[MEAN].mean())
    assert_has_every_form(drawn)


def test_the_best_load_is_the_matched_one(divider: tfha.Circuit) -> None:
    best = divider.optimize(vary={"R2": (100, "100k")}, maximize="mean(P(R2))", series="E24", write_deck=True)
    assert best.parameters["R2"] == 3e3 and best.outputs["mean(P(R2))"] == approx(16.5 / 12e3, rel=1e-3)
    assert best.deck == DIVIDER.replace("0 1k\n", "0 3k\n").encode()
    assert divider.parameters["R2"] == 1e3
    assert_has_every_form(best)


def test_requirements_that_cannot_be_met_are_a_warning(divider: tfha.Circuit) -> None:
    with pytest.warns(tfha.AccuracyWarning):
        best = divider.optimize(vary={"R2": "/2..*2"}, require=f"{MEAN}>=3", corners=[{"R1": "4k"}])
    assert not best.converged and best.parameters["R2"] == approx(2e3)


def test_xyces_saved_answers_agree() -> None:
    circuit = tfha.load(EXAMPLES / "rectifier.cir", forward="builtin")
    check = circuit.check(reference=EXAMPLES / "rectifier.ref.json")
    assert check.agrees
    assert_has_every_form(check)
    assert set(check.to_pandas()["verdict"]) == {"agrees"}


@pytest.mark.filterwarnings("ignore:Xyce is not found")
def test_a_benchmark_times_our_method(low_pass: tfha.Circuit) -> None:
    runs = low_pass.bench(RMS, method="time", tol=1e-2).to_pandas().set_index("run")
    assert runs["error"]["tfha-builtin-time"] < 1e-2


def test_scipy_reads_the_jacobian(low_pass: tfha.Circuit) -> None:
    # Two nodes and a source's current, at five harmonics.
    assert scipy.io.mmread(io.BytesIO(low_pass.jacobian(2).encode())).shape == (15, 15)


def test_the_doctor_misses_a_xyce_that_is_not_there(tmp_path: Path) -> None:
    checkup = tfha.doctor(xyce=tmp_path / "Xyce", timeout=5)
    assert not checkup["ready"] and checkup["programs"][0]["health"] == "missing"
