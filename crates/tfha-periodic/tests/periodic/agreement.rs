//! Adjoint against direct, harmonic against time, and the choice between them.

use tfha_periodic::{Combined, Measure, Method, Quantity, Question, Side};

use crate::{EVERY_WAY, WAVEFORM, ask, converged, derivatives, gap, systems};

/// Every kind of measure, each with a share that comes straight from the parameters.
fn scalars(knobs: usize) -> Vec<Quantity<'static>> {
    use Measure::*;
    let scalar = |measure| Quantity::Scalar {
        measures: vec![(measure, 0)],
        formula: Box::new(move |values| Combined {
            value: values[0],
            by_measure: vec![1.0],
            by_parameter: vec![1e-3; knobs],
        }),
    };
    [Mean, Rms, Min, Max, PeakToPeak, At(0.3), Harmonic(2), Phase(3), Dbuv(1), Thd].map(scalar).into()
}

#[test]
fn every_way_gives_the_same_scalars() {
    let (model, quantities) = (systems::rectifier(), scalars(3));
    let [harmonic_adjoint, harmonic, time_adjoint, time] =
        EVERY_WAY.map(|way| converged(&model, &quantities, 1e-5, way));
    assert!(gap(&time_adjoint, &time) < 1e-10);
    assert!(gap(&harmonic_adjoint, &harmonic) < 1e-6);
    assert!(gap(&harmonic, &time) < 1e-4);
    for (harmonic, time) in harmonic.outcomes.iter().zip(&time.outcomes) {
        assert!(crate::distance(&harmonic.curve.values, &time.curve.values) < 1e-6);
    }
}

#[test]
fn every_way_gives_the_same_waveforms() {
    let model = systems::rectifier();
    let [harmonic_adjoint, harmonic, time_adjoint, time] = EVERY_WAY.map(|way| converged(&model, &WAVEFORM, 1e-4, way));
    assert!(gap(&time_adjoint, &time) < 1e-10);
    assert!(gap(&harmonic_adjoint, &harmonic) < 1e-4);
    assert!(gap(&harmonic, &time) < 1e-4);
}

#[test]
fn the_side_with_fewer_solves_is_taken() {
    for (model, side) in [(systems::ladder(3), Side::Adjoint), (systems::rectifier(), Side::Direct)] {
        assert_eq!(ask(&model, &WAVEFORM, 1e-3, |it| it.method = Some(Method::Harmonic)).unwrap().side, side);
    }
}

#[test]
fn the_harmonic_method_is_chosen_only_for_a_smooth_orbit_with_many_parameters() {
    let cases = [
        (systems::ladder(60), Method::Harmonic),
        (systems::ladder(2), Method::Time),
        (systems::pulse(), Method::Time),
        (systems::comparator(), Method::Time),
    ];
    for (model, method) in cases {
        let chosen = ask(&model, &WAVEFORM, 1e-3, |_| ()).unwrap();
        assert_eq!((chosen.rounds[0].method, &chosen.shortfall), (method, &None));
        assert!(gap(&chosen, &converged(&model, &WAVEFORM, 1e-5, (Method::Time, Side::Direct))) < 1e-3);
    }
}

#[test]
fn the_number_of_threads_changes_no_digit() {
    let [one, three] = [1, 3].map(|threads| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        pool.install(|| converged(&systems::ladder(11), &WAVEFORM, 1e-3, (Method::Harmonic, Side::Direct)))
    });
    assert!(derivatives(&one).eq(derivatives(&three)));
}

#[test]
fn parameters_of_any_size_share_a_batch() {
    let way = (Method::Harmonic, Side::Direct);
    let [plain, lopsided] =
        [systems::rlc(), systems::lopsided_rlc()].map(|model| converged(&model, &WAVEFORM, 1e-6, way));
    let [plain, lopsided] = [&plain, &lopsided].map(|answer| derivatives(answer).collect::<Vec<_>>());
    assert!(crate::distance(lopsided[1], plain[1]) < 1e-6 && crate::distance(lopsided[3], plain[2]) < 1e-6);
    assert_eq!(lopsided[2], [0.0; crate::SAMPLES]);
}

#[test]
fn a_clock_that_follows_the_edges_still_gives_the_spectrum_in_time() {
    let model = systems::rectifier();
    let with = |method| {
        let adjust = |it: &mut Question| (it.method, it.spectrum) = (Some(method), Some(6));
        ask(&model, &WAVEFORM, 1e-3, adjust).unwrap()
    };
    let (grown, time) = (with(Method::Harmonic), with(Method::Time));
    assert!(grown.rounds.len() > 1 && grown.shortfall.is_none());
    for (found, wanted) in grown.outcomes[0].derivatives.iter().zip(&time.outcomes[0].derivatives) {
        assert!((found.rms - wanted.rms).abs() < 1e-3 * wanted.rms);
        assert_eq!(found.curve.spectrum.len(), 7);
        assert!(
            found.curve.spectrum.iter().zip(&wanted.curve.spectrum).all(|(a, b)| (a - b).norm() < 1e-3 * wanted.rms)
        );
    }
}
