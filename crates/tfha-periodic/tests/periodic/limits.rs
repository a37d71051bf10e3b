//! What the harmonic method cannot do, it says.

use tfha_periodic::{Answer, Failure, Method, Side, Start, Steady, System, harmonic_matrix};

use crate::{WAVEFORM, ask, converged, gap, systems};

/// Checks that an answer is off, and knows by how much. Gives its reason for stopping.
fn admitted(model: &systems::Model, answer: Answer) -> String {
    let truth = gap(&answer, &converged(model, &WAVEFORM, 1e-5, (Method::Time, Side::Direct)));
    let error = answer.rounds.last().unwrap().error;
    assert!(truth > 1e-2 && error > 0.99 * truth, "{truth} is reported as {error}");
    answer.shortfall.unwrap().to_string()
}

#[test]
fn too_few_fixed_harmonics_are_unconverged() {
    let model = systems::rectifier();
    for harmonics in [0, 1, 4] {
        let answer = ask(&model, &WAVEFORM, 1e-2, |it| it.harmonics = Some(harmonics)).unwrap();
        assert_eq!(answer.rounds.iter().map(|round| round.size).collect::<Vec<_>>(), [harmonics]);
        assert!(admitted(&model, answer).contains(&format!("fixed at {harmonics}")));
    }
    assert_eq!(ask(&model, &WAVEFORM, 1e-2, |it| it.harmonics = Some(53)).unwrap().shortfall, None);
}

#[test]
fn a_switching_instant_that_moves_is_exposed() {
    let model = systems::comparator();
    let reason = admitted(&model, ask(&model, &WAVEFORM, 1e-2, |it| it.method = Some(Method::Harmonic)).unwrap());
    assert!(reason.contains("switching instant"), "{reason}");
}

#[test]
fn too_many_harmonics_are_refused() {
    let model = systems::ladder(60);
    for (harmonics, what) in [(usize::MAX, "harmonics"), (90_000, "MB for the harmonics")] {
        let failure = ask(&model, &WAVEFORM, 1e-2, |it| it.harmonics = Some(harmonics)).err();
        assert!(matches!(failure, Some(Failure::TooLarge { what: found, .. }) if found == what), "{failure:?}");
    }
    let model = systems::rectifier();
    let system = System::new(&model).unwrap();
    let steady = Steady::find(&system, Start::OperatingPoint(Vec::new()), 1e-2).unwrap();
    for harmonics in [usize::MAX, 5_000] {
        assert!(matches!(harmonic_matrix(&system, &steady, harmonics), Err(Failure::TooLarge { .. })));
    }
}
