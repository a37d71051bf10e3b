//! CSV that a spreadsheet and pandas both open, in which text stays text.

use std::io::{self, Write};

use crate::text::printable;

/// Excel reads a file as UTF-8 only behind this mark, which trips simple readers, so plain ASCII goes without.
const BYTE_ORDER_MARK: &str = "\u{feff}";

pub enum Field {
    Text(String),
    Number(f64),
}

impl From<f64> for Field {
    fn from(number: f64) -> Self {
        Self::Number(number)
    }
}

impl From<Option<f64>> for Field {
    fn from(number: Option<f64>) -> Self {
        number.map_or("".into(), Self::Number)
    }
}

impl From<&str> for Field {
    fn from(text: &str) -> Self {
        Self::Text(text.into())
    }
}

impl Field {
    /// A unit in ASCII.
    pub fn unit(unit: &str) -> Self {
        let spellings = [('Ω', "ohm"), ('µ', "u"), ('°', "deg"), ('²', "^2"), ('³', "^3"), ('·', "*")];
        Self::Text(spellings.iter().fold(unit.into(), |unit: String, (sign, ascii)| unit.replace(*sign, ascii)))
    }

    fn written(&self) -> String {
        match self {
            Self::Number(number) => format!("{number:?}"),
            Self::Text(text) => {
                let text = printable(text);
                let is_formula = text.trim_start().starts_with(['=', '+', '-', '@', '＝', '＋', '－', '＠']);
                if is_formula { format!("'{text}") } else { text }
            }
        }
    }
}

/// Writes one row of titles, and rows of the same length.
pub fn write(
    out: &mut dyn Write,
    titles: &[impl AsRef<str>],
    rows: impl Iterator<Item = Vec<Field>> + Clone,
) -> io::Result<()> {
    let rows = std::iter::once_with(|| titles.iter().map(|title| title.as_ref().into()).collect()).chain(rows);
    if rows.clone().flatten().any(|field| matches!(field, Field::Text(text) if !text.is_ascii())) {
        out.write_all(BYTE_ORDER_MARK.as_bytes())?;
    }
    let mut writer = csv::WriterBuilder::new().quote_style(csv::QuoteStyle::NonNumeric).from_writer(out);
    for row in rows {
        writer.write_record(row.iter().map(Field::written)).map_err(|error| match error.into_kind() {
            // Kept as it is, so that a closed pipe is known for one.
            csv::ErrorKind::Io(error) => error,
            other => io::Error::other(format!("{other:?}")),
        })?;
    }
    writer.flush()
}
