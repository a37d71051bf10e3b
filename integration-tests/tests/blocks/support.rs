use tfha_core::{Analysis, Error, Forward, Request};

/// A triangle from 0 to 1 V and back in 10 µs.
pub const TRIANGLE: &str = "Vtri tri 0 PWL(0 0 5u 1 10u 0) R=0";
/// Two square waves of 10 µs and 1 V. The second is `lag` behind.
pub const CLOCKS: &str = ".param lag=2u
Va a 0 PULSE(0 1 0 10n 10n 4.99u 10u)
Vb b 0 PULSE(0 1 {lag} 10n 10n 4.99u 10u)";

pub fn ask(cards: &str, outputs: &[&str], parameters: &[&str], forward: Forward) -> Result<Analysis, Error> {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(file.path(), format!("* Bench\n{cards}\n.end\n")).unwrap();
    let mut request = Request::new(file.path());
    request.outputs = outputs.iter().map(ToString::to_string).collect();
    request.parameters = parameters.iter().map(ToString::to_string).collect();
    (request.forward, request.tol) = (forward, 1e-3);
    tfha_core::sens(&request)
}

#[track_caller]
pub fn converged(cards: &str, outputs: &[&str], parameters: &[&str], forward: Forward) -> Analysis {
    let analysis = ask(cards, outputs, parameters, forward).unwrap_or_else(|error| panic!("{error}\n{cards}"));
    assert!(analysis.converged, "{:?}\n{cards}", analysis.shortfall);
    analysis
}

/// A scalar output's value, and then its derivative by each parameter, times that parameter.
pub fn figures(analysis: &Analysis, output: usize, parameters: &[&str]) -> Vec<f64> {
    let output = &analysis.outputs[output];
    let scaled = |name: &&str| {
        let found = output.sensitivities.iter().find(|own| own.parameter.eq_ignore_ascii_case(name)).unwrap();
        found.value.as_slice()[0] * found.nominal
    };
    [output.value.as_slice()[0]].into_iter().chain(parameters.iter().map(scaled)).collect()
}

/// Each figure is held to `limit` of itself, or of a hundredth of the largest if that is more.
#[track_caller]
pub fn assert_close(ours: &[f64], theirs: &[f64], limit: f64, context: &str) {
    let floor = 1e-2 * theirs.iter().fold(1e-3, |most: f64, figure| most.max(figure.abs()));
    let agrees = ours.iter().zip(theirs).all(|(a, b)| (a - b).abs() <= limit * b.abs().max(floor));
    assert!(agrees, "{ours:?} is not {theirs:?}\n{context}");
}

/// Asserts that each output equals its closed form, and that so do its derivatives by the `.param`s named.
#[track_caller]
pub fn assert_forms(cards: &str, parameters: &[&str], forms: &[(&str, &str)]) {
    let (mut cards, mut outputs) = (cards.to_owned(), Vec::new());
    for (index, (output, form)) in forms.iter().enumerate() {
        cards += &format!("\nVform{index} form{index} 0 {{{form}}}");
        outputs.extend([output.to_string(), format!("mean(V(form{index}))")]);
    }
    let analysis = converged(&cards, &Vec::from_iter(outputs.iter().map(String::as_str)), parameters, Forward::Builtin);
    for (index, (output, _)) in forms.iter().enumerate() {
        let [ours, form] = [0, 1].map(|side| figures(&analysis, 2 * index + side, parameters));
        assert_close(&ours, &form, 2e-3, &format!("for {output} and {parameters:?} in\n{cards}"));
    }
}
