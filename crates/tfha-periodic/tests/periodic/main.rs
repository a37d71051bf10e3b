//! Both methods, from both sides, on systems written by hand.

mod agreement;
mod closed_forms;
mod limits;
mod session;
mod systems;

use systems::Model;
use tfha_periodic::{Answer, Failure, Method, Quantity, Question, Side, Start, Steady, System, Variation};

const SAMPLES: usize = 50;
const WAVEFORM: [Quantity; 1] = [Quantity::Waveform(0)];
const EVERY_WAY: [(Method, Side); 4] = [
    (Method::Harmonic, Side::Adjoint),
    (Method::Harmonic, Side::Direct),
    (Method::Time, Side::Adjoint),
    (Method::Time, Side::Direct),
];

/// Asks about all of a model's knobs, with whatever `adjust` changes in the default question.
fn ask(model: &Model, quantities: &[Quantity], tol: f64, adjust: impl Fn(&mut Question)) -> Result<Answer, Failure> {
    let system = System::new(model)?;
    let variations: Vec<&dyn Variation> = model.knobs.iter().map(|knob| knob as &dyn Variation).collect();
    let mut question = Question {
        quantities,
        variations: &variations,
        nominals: &vec![1.0; variations.len()],
        tol,
        method: None,
        side: None,
        harmonics: None,
        samples: Some(SAMPLES),
        spectrum: None,
        progress: &|_| (),
    };
    adjust(&mut question);
    tfha_periodic::answer(&system, Steady::find(&system, Start::OperatingPoint(Vec::new()), tol)?, &question)
}

/// An answer that was found in the given way and has converged.
fn converged(model: &Model, quantities: &[Quantity], tol: f64, (method, side): (Method, Side)) -> Answer {
    let adjust = |question: &mut Question| (question.method, question.side) = (Some(method), Some(side));
    let answer = ask(model, quantities, tol, adjust).unwrap();
    let last = answer.rounds.last().unwrap();
    assert_eq!((last.method, answer.side, &answer.shortfall), (method, side, &None), "{:?}", answer.rounds);
    assert!(last.error <= tol);
    answer
}

/// The relative L2 distance.
fn distance(found: &[f64], wanted: &[f64]) -> f64 {
    assert_eq!(found.len(), wanted.len());
    let gap: f64 = found.iter().zip(wanted).map(|(found, wanted)| (found - wanted).powi(2)).sum();
    (gap / wanted.iter().map(|wanted| wanted * wanted).sum::<f64>()).sqrt()
}

/// Each quantity's derivatives, one after another.
fn derivatives(answer: &Answer) -> impl Iterator<Item = &[f64]> {
    answer.outcomes.iter().flat_map(|outcome| &outcome.derivatives).map(|derivative| &derivative.curve.values[..])
}

/// The largest distance between two answers' derivatives.
fn gap(found: &Answer, wanted: &Answer) -> f64 {
    let distances = derivatives(found).zip(derivatives(wanted)).map(|(found, wanted)| distance(found, wanted));
    distances.max_by(f64::total_cmp).unwrap()
}
