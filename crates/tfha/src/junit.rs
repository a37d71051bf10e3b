//! A check as JUnit test results, which CI services show.

use std::io::{self, Write};

use tfha_core::{Check, Comparison, Reading, ReadingVerdict, SessionError};

use crate::text::printable;
use crate::views::evidence;

/// Text for an attribute, with no character that XML forbids.
fn escaped(text: &str) -> String {
    let entities = [('&', "&amp;"), ('<', "&lt;"), ('>', "&gt;"), ('"', "&quot;")];
    let text = printable(&text.replace('\n', " ")).replace(['\u{fffe}', '\u{ffff}'], "\u{fffd}");
    entities.iter().fold(text, |text, (sign, entity)| text.replace(*sign, entity))
}

fn case(suite: &str, name: &str, content: &str) -> String {
    format!("    <testcase classname=\"{suite}\" name=\"{}\">{content}</testcase>\n", escaped(name))
}

/// A failed test if the deck's own simulator reads it otherwise.
fn misreading(suite: &str, reading: &Reading) -> Option<String> {
    let failure = format!("<failure type=\"differs\" message=\"{}\"/>", escaped(&reading.evidence));
    (reading.verdict == ReadingVerdict::Differs).then(|| case(suite, "the reading of the deck", &failure))
}

/// One test for each comparison, or one that erred if there is no result.
pub fn write(out: &mut dyn Write, suite: &str, checked: Result<&Check, &SessionError>) -> io::Result<()> {
    let suite = escaped(suite);
    let compared = |comparison: &Comparison| {
        let (verdict, evidence) = (comparison.verdict, escaped(&evidence(comparison)));
        let content = if verdict.is_agreement() {
            format!("<system-out>{evidence}</system-out>")
        } else {
            format!("<failure type=\"{}\" message=\"{evidence}\"/>", verdict.name())
        };
        case(&suite, &comparison.name(), &content)
    };
    let (cases, failures): (Vec<String>, usize) = match checked {
        Ok(check) => (
            check.comparisons.iter().map(compared).chain(misreading(&suite, &check.reading)).collect(),
            check.comparisons.iter().filter(|own| !own.verdict.is_agreement()).count()
                + usize::from(check.reading.verdict == ReadingVerdict::Differs),
        ),
        Err(error) => {
            (vec![case(&suite, "check", &format!("<error message=\"{}\"/>", escaped(&error.to_string())))], 0)
        }
    };
    let counts = format!("tests=\"{}\" failures=\"{failures}\" errors=\"{}\"", cases.len(), u8::from(checked.is_err()));
    writeln!(out, "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<testsuites {counts}>")?;
    writeln!(out, "  <testsuite name=\"{suite}\" {counts}>\n{}  </testsuite>\n</testsuites>", cases.concat())
}
