//! Progress, cancelling and the time limit.

use std::sync::{Arc, Mutex};
use std::time::Duration;

use tfha_core::{Cause, Progress, Session};

use crate::{DIVIDER, assert_near, request, value};

#[test]
fn work_is_cancelled_from_its_listener_and_can_then_go_on_in_another_thread() {
    let mut asked = request("mean(V(out))", &[]);
    let (cancel, lines) = (asked.cancel.clone(), Arc::new(Mutex::new(Vec::new())));
    let heard = lines.clone();
    asked.progress = Progress::new(move |line| {
        let mut heard = heard.lock().unwrap();
        if heard.is_empty() {
            cancel.cancel();
        }
        heard.push(line.to_owned());
    });
    let mut session = Session::from_text(&asked, DIVIDER).unwrap();
    assert_eq!(session.sens().unwrap_err().cause, Cause::Cancelled);
    assert!(lines.lock().unwrap().iter().all(|line| line.starts_with("finding the steady state")), "{lines:?}");
    asked.cancel.reset();
    let analysis = std::thread::spawn(move || session.sens().unwrap()).join().unwrap();
    assert_near(value(&analysis), 0.25, 1e-6);
}

#[test]
fn the_time_limit_ends_the_builtin_solver_and_names_the_stage() {
    let mut asked = request("mean(V(out))", &[]);
    asked.timeout = Some(Duration::from_millis(500));
    asked.progress = Progress::new(|_| std::thread::sleep(Duration::from_millis(500)));
    let error = Session::from_text(&asked, DIVIDER).unwrap().sens().unwrap_err();
    assert_eq!((&error.cause, error.exit_code()), (&Cause::TimedOut, 3));
    assert!(error.to_string().contains("finding the steady state"), "{error}");
}
