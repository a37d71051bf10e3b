//! JUnit test results, which CI services show.

use std::io::{self, Write};

use tfha_core::{Check, Comparison, ReadingVerdict, SessionError};

use crate::text::printable;
use crate::views::evidence;

/// Text for an attribute, with no character that XML forbids.
fn escaped(text: &str) -> String {
    let entities = [('&', "&amp;"), ('<', "&lt;"), ('>', "&gt;"), ('"', "&quot;")];
    let text = printable(&text.replace('\n', " ")).replace(['\u{fffe}', '\u{ffff}'], "\u{fffd}");
    entities.iter().fold(text, |text, (sign, entity)| text.replace(*sign, entity))
}

/// One test.
pub struct Case {
    pub name: String,
    pub evidence: String,
    /// The kind of failure, if it fails.
    pub failure: Option<&'static str>,
}

/// Writes the tests, or one that erred and is named after the `command` if there is no result.
pub fn write_cases(
    out: &mut dyn Write,
    suite: &str,
    command: &str,
    cases: Result<Vec<Case>, &SessionError>,
) -> io::Result<()> {
    let suite = escaped(suite);
    let element = |name: &str, content: String| {
        format!("    <testcase classname=\"{suite}\" name=\"{}\">{content}</testcase>\n", escaped(name))
    };
    let case = |Case { name, evidence, failure }: &Case| match failure {
        Some(kind) => element(name, format!("<failure type=\"{kind}\" message=\"{}\"/>", escaped(evidence))),
        None => element(name, format!("<system-out>{}</system-out>", escaped(evidence))),
    };
    let elements: Vec<String> = match &cases {
        Ok(cases) => cases.iter().map(case).collect(),
        Err(error) => vec![element(command, format!("<error message=\"{}\"/>", escaped(&error.to_string())))],
    };
    let failures = cases.iter().flatten().filter(|case| case.failure.is_some()).count();
    let counts =
        format!("tests=\"{}\" failures=\"{failures}\" errors=\"{}\"", elements.len(), u8::from(cases.is_err()));
    writeln!(out, "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<testsuites {counts}>")?;
    writeln!(out, "  <testsuite name=\"{suite}\" {counts}>\n{}  </testsuite>\n</testsuites>", elements.concat())
}

/// One test for each comparison, and a failed one if the deck's own simulator reads it otherwise.
pub fn write(out: &mut dyn Write, suite: &str, checked: Result<&Check, &SessionError>) -> io::Result<()> {
    let compared = |own: &Comparison| Case {
        name: own.name(),
        evidence: evidence(own),
        failure: (!own.verdict.is_agreement()).then(|| own.verdict.name()),
    };
    let cases = checked.map(|Check { comparisons, reading, .. }| {
        let misread = (reading.verdict == ReadingVerdict::Differs).then(|| Case {
            name: "the reading of the deck".into(),
            evidence: reading.evidence.clone(),
            failure: Some("differs"),
        });
        comparisons.iter().map(compared).chain(misread).collect()
    });
    write_cases(out, suite, "check", cases)
}
