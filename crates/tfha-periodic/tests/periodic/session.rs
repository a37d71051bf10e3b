//! Following and stopping the work, and starting from an earlier orbit.

use std::ops::ControlFlow;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};

use tfha_periodic::{Failure, Method, Progress, Question, Shortfall, Start, Steady, System, Variation};

use crate::{WAVEFORM, systems};

fn cold() -> Start {
    Start::OperatingPoint(Vec::new())
}

#[test]
fn the_search_stops_at_whichever_poll_asks_it_to() {
    let model = systems::comparator();
    for last in [0, 1, 7, 60] {
        let polls = AtomicUsize::new(0);
        let monitor = |_: Progress| {
            if polls.fetch_add(1, Relaxed) < last { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
        };
        let system = System::new(&model).unwrap().with_monitor(&monitor);
        assert_eq!(Steady::find(&system, cold(), 1e-3).err(), Some(Failure::Interrupted));
        assert_eq!(polls.load(Relaxed), last + 1);
    }
}

#[test]
fn refinement_that_is_stopped_gives_its_best_result() {
    let (model, has_result) = (systems::rectifier(), AtomicBool::new(false));
    let monitor =
        |_: Progress| if has_result.load(Relaxed) { ControlFlow::Break(()) } else { ControlFlow::Continue(()) };
    let system = System::new(&model).unwrap().with_monitor(&monitor);
    let question = Question {
        quantities: &WAVEFORM,
        variations: &[&model.knobs[0] as &dyn Variation],
        nominals: &[1.0],
        tol: 1e-9,
        method: Some(Method::Time),
        side: None,
        harmonics: None,
        samples: None,
        spectrum: None,
        progress: &|_| has_result.store(true, Relaxed),
    };
    let answer = tfha_periodic::answer(&system, Steady::find(&system, cold(), 1e-2).unwrap(), &question).unwrap();
    assert_eq!((answer.shortfall, answer.rounds.len()), (Some(Shortfall::Interrupted), 1));
    assert!((1e-9..1e-2).contains(&answer.outcomes[0].derivatives[0].error));
}

#[test]
fn an_earlier_orbit_is_a_start_only_for_a_system_of_the_same_shape() {
    let (rectifier, rlc) = (systems::rectifier(), systems::rlc());
    let earlier = Steady::find(&System::new(&rectifier).unwrap(), cold(), 1e-3).unwrap();
    let same = System::new(&rectifier).unwrap();
    earlier.find_again(&same, cold(), 1e-3).unwrap();
    assert_eq!(same.counters.periods.get(), 1);

    let other = System::new(&rlc).unwrap();
    let [again, fresh] = [earlier.find_again(&other, cold(), 1e-3), Steady::find(&other, cold(), 1e-3)];
    assert_eq!(again.unwrap().orbit().state_at(0.3), fresh.unwrap().orbit().state_at(0.3));
}

#[test]
fn a_period_that_would_not_fit_in_memory_is_refused() {
    let model = systems::rectifier();
    let system = System::new(&model).unwrap().with_memory_limit(4_000);
    assert!(matches!(Steady::find(&system, cold(), 1e-3), Err(Failure::TooLarge { .. })));
}
