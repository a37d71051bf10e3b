//! How an analysis was made, and how good it is.

use tfha_core::{Analysis, Method, Mode, SteadyState};

use crate::quantity::{quantity, relative};
use crate::report::{Axis, Plot};
use crate::table::{Column, Facts, Table};
use crate::text::counted;

/// More devices than this are counted, not named.
const MAX_NAMED: usize = 12;

/// The deck's title, if it has one.
pub fn title(written: &str) -> &str {
    Some(written.trim()).filter(|title| !title.is_empty()).unwrap_or("Untitled circuit")
}

fn solver(forward: &SteadyState) -> String {
    let version = &forward.version;
    match forward.solver.as_str() {
        "xyce" => format!("Xyce {version}"),
        "xyce-hb" => format!("Xyce {version}, harmonic balance"),
        "builtin" => format!("builtin solver {version}"),
        "waveform" => "the --waveform file".into(),
        other => format!("{other} {version}"),
    }
}

fn method(method: Method, size: usize) -> String {
    match method {
        Method::Time => format!("time method, {}", counted(size, "step")),
        _ => format!("harmonic method, {}", counted(size, "harmonic")),
    }
}

/// The period, and where it comes from if that is not plain.
fn period(analysis: &Analysis) -> String {
    let Analysis { period, phase_reference, cycles, .. } = analysis;
    if *period == 0.0 {
        return "none: the circuit is linear or at rest".into();
    }
    let mut text = format!("{} ({})", quantity(*period, "s"), quantity(period.recip(), "Hz"));
    if let Some(reference) = phase_reference {
        text += &format!(", free-running; time 0 is where the fundamental of {reference} rises through zero");
    }
    for (at, own) in cycles.iter().enumerate().take(MAX_NAMED) {
        text += &format!("{} {} of {}", if at == 0 { ":" } else { "," }, counted(own.count, "cycle"), own.source);
    }
    text + if cycles.len() > MAX_NAMED { ", and more" } else { "" }
}

/// What a reader needs to know before the numbers.
pub fn summary(analysis: &Analysis) -> Facts {
    let Analysis { forward, xyce_devices, .. } = analysis;
    let method = method(analysis.method, analysis.harmonics.unwrap_or(analysis.work.steps));
    let mode = if analysis.mode == Mode::Adjoint { "adjoint" } else { "direct" };
    let verdict = if analysis.converged { "within" } else { "MISSES" };
    let floquet = quantity(forward.floquet_multiplier, "");
    // Four digits would show a slow, stable circuit as one on the edge.
    let floquet = if floquet == "1" { format!("{:.9}", forward.floquet_multiplier) } else { floquet };
    let mut facts = vec![
        ("period", period(analysis)),
        ("steady state", format!("{}; largest Floquet multiplier {floquet}", solver(forward).trim_end())),
        ("sensitivities", format!("{method}, {mode} mode; {verdict} --tol {:e}", analysis.tol)),
    ];
    if analysis.period == 0.0 {
        facts
            .splice(1.., [("sensitivities", format!("AC analysis, adjoint mode; {verdict} --tol {:e}", analysis.tol))]);
    }
    if !xyce_devices.is_empty() {
        let (named, rest) = xyce_devices.split_at(xyce_devices.len().min(MAX_NAMED));
        let rest = if rest.is_empty() { String::new() } else { format!(" and {} more", rest.len()) };
        facts.push(("from Xyce", format!("the Jacobians of {}{rest}", named.join(", "))));
    }
    facts
}

/// How well the steady state is known.
pub fn quality(analysis: &Analysis) -> Facts {
    let Analysis { forward, work, .. } = analysis;
    let of_size = |distance| format!("{} of the waveforms' size", relative(distance));
    let simulated = (forward.simulated_periods > 0).then(|| counted(forward.simulated_periods, "period"));
    let facts = [
        ("circuit", Some(counted(work.unknowns, "unknown"))),
        ("simulator ran", simulated),
        ("its last period closed within", forward.periodicity.map(of_size)),
        ("Newton's method moved it by", forward.polish.map(of_size)),
        ("distance from periodic", Some(of_size(forward.residual))),
        ("left of a disturbance", Some(format!("{} after one period", quantity(forward.floquet_multiplier, "")))),
    ];
    facts.into_iter().filter_map(|(label, fact)| Some((label, fact?))).collect()
}

/// The error estimate round by round, as a table and as a plot.
pub fn convergence(analysis: &Analysis) -> (Table, Plot) {
    let rounds = &analysis.refinements;
    let rows = rounds.iter().zip(1..).map(|(round, number): (_, usize)| {
        vec![number.to_string().into(), method(round.method, round.size).into(), relative(round.error).into()]
    });
    let table = Table::new([Column::right("round"), Column::left("grid"), Column::right("largest error")], rows);
    let plot = Plot::new("Largest error estimate", Axis::counting("round", 1.0, 1.0, ""), "")
        .logarithmic()
        .curve("estimate", rounds.iter().map(|round| round.error))
        .curve("wanted", rounds.iter().map(|_| analysis.tol));
    (table, plot)
}
