//! Central differences of whole runs, which know nothing of the linearisation.

use tfha_core::Mode;

use crate::{ask, by, converged, distance};

const STEP: f64 = 1e-4;

/// The deck with another value on an R, L or C card (`R1:R`), or in a `.param`.
pub fn with_value(deck: &str, parameter: &str, value: f64) -> String {
    let rewrite = |line: &str| {
        let mut words: Vec<String> = line.split(' ').map(str::to_owned).collect();
        match parameter.split_once(':') {
            Some((element, _)) if words[0].eq_ignore_ascii_case(element) => words[3] = format!("{value:e}"),
            None if words[0] == ".param" => {
                let own = words.iter_mut().filter(|word| word.to_uppercase().starts_with(&format!("{parameter}=")));
                own.for_each(|word| *word = format!("{parameter}={value:e}"));
            }
            _ => {}
        }
        words.join(" ") + "\n"
    };
    deck.lines().map(rewrite).collect()
}

/// Asserts that both sides give each derivative within `limit` of its central difference. As in the reported errors,
/// a derivative under a thousandth of the largest is held to that thousandth.
#[track_caller]
pub fn assert_match(deck: &str, outputs: &[&str], parameters: &[&str], limit: f64) {
    let run = |mode| {
        converged(deck, outputs, parameters, |request| {
            (request.tol, request.samples, request.mode) = (limit, Some(200), Some(mode))
        })
    };
    let sides = [run(Mode::Direct), run(Mode::Adjoint)];
    for &parameter in parameters {
        let nominal = by(&sides[0], 0, parameter).nominal;
        let [high, low] = [STEP, -STEP].map(|step| {
            let moved = with_value(deck, parameter, nominal * (1.0 + step));
            ask(&moved, outputs, &[parameter], |request| (request.tol, request.samples) = (1e-5, Some(200))).unwrap()
        });
        for (index, output) in outputs.iter().enumerate() {
            let ends = high.outputs[index].value.as_slice().iter().zip(low.outputs[index].value.as_slice());
            let difference: Vec<f64> = ends.map(|(high, low)| (high - low) / (2.0 * STEP * nominal)).collect();
            for side in &sides {
                let floor = 1e-3 * side.outputs[index].sensitivities[0].score / nominal.abs();
                let off = distance(by(side, index, parameter).value.as_slice(), &difference, floor);
                assert!(off <= limit, "d({output})/d({parameter}) is {off:.1e} off in {:?} mode", side.mode);
            }
        }
    }
}
