//! JSON in which every number is finite.

use std::io::{self, Write};

use serde::Serialize;
use serde_json::ser::Formatter;

use crate::failure::Failure;

/// Writes nothing, and stops at a null, which is what serde_json makes of NaN and infinity.
struct NullFinder<'a> {
    nullable: &'a [&'a str],
    key: String,
    in_key: bool,
}

impl Formatter for NullFinder<'_> {
    fn begin_object_key<W: ?Sized + Write>(&mut self, _: &mut W, _first: bool) -> io::Result<()> {
        self.key.clear();
        self.in_key = true;
        Ok(())
    }

    fn end_object_key<W: ?Sized + Write>(&mut self, _: &mut W) -> io::Result<()> {
        self.in_key = false;
        Ok(())
    }

    fn write_string_fragment<W: ?Sized + Write>(&mut self, _: &mut W, fragment: &str) -> io::Result<()> {
        if self.in_key {
            self.key += fragment;
        }
        Ok(())
    }

    fn write_f64<W: ?Sized + Write>(&mut self, _: &mut W, _: f64) -> io::Result<()> {
        Ok(())
    }

    fn write_null<W: ?Sized + Write>(&mut self, _: &mut W) -> io::Result<()> {
        if self.nullable.contains(&self.key.as_str()) {
            return Ok(());
        }
        Err(io::Error::other(format!("a `{}` in it is not a finite number", self.key)))
    }
}

/// Refuses a result that holds NaN or infinity. Only the `nullable` keys may be null.
pub fn ensure_finite(result: &impl Serialize, nullable: &[&str]) -> Result<(), Failure> {
    let finder = NullFinder { nullable, key: String::new(), in_key: false };
    let checked = result.serialize(&mut serde_json::Serializer::with_formatter(io::sink(), finder));
    checked.map_err(|error| Failure::no_result(format!("the result is withheld: {error}")))
}

/// Writes a result on one line.
pub fn write(out: &mut dyn Write, result: &impl Serialize) -> io::Result<()> {
    serde_json::to_writer(&mut *out, result)?;
    writeln!(out)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[derive(Serialize)]
    struct Result {
        harmonics: Option<usize>,
        value: [f64; 2],
    }

    #[test]
    fn only_finite_numbers_pass() {
        let check = |number| ensure_finite(&Result { harmonics: None, value: [1.0, number] }, &["harmonics"]);
        assert!(check(2.0).is_ok());
        for number in [f64::NAN, f64::INFINITY] {
            assert!(check(number).unwrap_err().message.contains("`value`"));
        }
    }
}
