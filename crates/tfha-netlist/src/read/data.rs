//! Files of points, for `PWL` sources and tables.

use super::text::{lines, tidy};
use crate::diagnostic::Outcome;
use crate::{Diagnostic, parse_number};

/// The numbers of the file `name`, in order.
pub fn numbers(name: &str, content: &str) -> Outcome<Vec<f64>> {
    let mut values = Vec::new();
    for (index, line) in lines(content).map(tidy).enumerate() {
        let words = line.split([' ', ',', ';', '(', ')']).filter(|word| !word.is_empty());
        match words.map(parse_number).collect::<Option<Vec<_>>>() {
            _ if line.starts_with(['*', '#', ';']) => {}
            Some(numbers) => values.extend(numbers),
            None if index == 0 => {}
            None => {
                let line = index + 1;
                return Err(Diagnostic::new(format!("line {line} of `{name}` holds something other than numbers")));
            }
        }
        crate::limits::ALL_TERMS.check(values.len())?;
    }
    Ok(values)
}
