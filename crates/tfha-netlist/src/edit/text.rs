//! A deck's own bytes, and the places in them where a value may stand.

use std::ops::Range;

use crate::expr::number::literal;
use crate::read::text::{decode, wide_encoding};

/// Each with its power of ten.
const SCALES: [(&str, i32); 9] =
    [("f", -15), ("p", -12), ("n", -9), ("u", -6), ("m", -3), ("", 0), ("k", 3), ("meg", 6), ("g", 9)];

/// A number as an engineer types it, such as `4.7u`, which reads back as the very same number.
pub fn spice_number(value: f64) -> String {
    let plain = format!("{:e}", value.abs());
    let Some((digits, Ok(power))) = plain.split_once('e').map(|(digits, power)| (digits, power.parse::<i32>())) else {
        return plain;
    };
    let sign = if value < 0.0 { "-" } else { "" };
    match SCALES.iter().find(|scale| scale.1 == power - power.rem_euclid(3)) {
        _ if power == -1 => value.to_string(),
        Some((scale, _)) => {
            let whole = power.rem_euclid(3) as usize + 1;
            let digits = format!("{:0<whole$}", digits.replace('.', ""));
            let point = if digits.len() > whole { "." } else { "" };
            format!("{sign}{}{point}{}{scale}", &digits[..whole], &digits[whole..])
        }
        None => format!("{sign}{plain}"),
    }
}

/// Where a value is written: in place of these bytes, after a prefix such as ` RSER=`.
#[derive(Clone, Debug, PartialEq)]
pub struct Span {
    pub bytes: Range<usize>,
    pub prefix: String,
}

/// A file in an encoding that keeps ASCII as it is. One in UTF-16 is held as UTF-8.
pub struct Text {
    bytes: Vec<u8>,
    wide: Option<&'static encoding_rs::Encoding>,
    lines: Vec<Range<usize>>,
}

impl Text {
    pub fn new(file: Vec<u8>) -> Self {
        let wide = wide_encoding(&file);
        let bytes = match wide {
            Some(encoding) => encoding.decode_without_bom_handling(&file).0.into_owned().into_bytes(),
            None => file,
        };
        // The same lines as the reader counts.
        let (mut lines, mut start) = (Vec::new(), 0);
        for whole in bytes.split(|&byte| byte == b'\n') {
            let length = whole.iter().rposition(|&byte| byte != b'\r').map_or(0, |last| last + 1);
            let mut at = start;
            for line in whole[..length].split(|&byte| byte == b'\r') {
                lines.push(at..at + line.len());
                at += line.len() + 1;
            }
            start += whole.len() + 1;
        }
        Self { bytes, wide, lines }
    }

    /// The file with these values, in its own encoding. The spans do not overlap.
    pub fn with(&self, values: &[(&Span, f64)]) -> Vec<u8> {
        let (mut bytes, mut values) = (self.bytes.clone(), values.to_vec());
        values.sort_by_key(|(span, _)| std::cmp::Reverse((span.bytes.start, span.bytes.end)));
        for (span, value) in values {
            bytes.splice(span.bytes.clone(), format!("{}{}", span.prefix, spice_number(value)).into_bytes());
        }
        let Some(encoding) = self.wide else { return bytes };
        let unit = if encoding == encoding_rs::UTF_16BE { u16::to_be_bytes } else { u16::to_le_bytes };
        String::from_utf8_lossy(&bytes).encode_utf16().flat_map(unit).collect()
    }

    fn starts_with(&self, line: &Range<usize>, start: &str) -> bool {
        let head = self.bytes[line.clone()].trim_ascii_start().get(..start.len());
        head.is_some_and(|head| head.eq_ignore_ascii_case(start.as_bytes()))
    }

    /// The lines that hold the values of the card, or of the schematic's part, that starts on line `number`.
    pub fn card(&self, number: usize, is_sheet: bool) -> Vec<Range<usize>> {
        let Some([first, later @ ..]) = self.lines.get(number.saturating_sub(1)..) else { return Vec::new() };
        let starts = |line: &Range<usize>, starts: &[&str]| starts.iter().any(|start| self.starts_with(line, start));
        if is_sheet && starts(first, &["SYMBOL"]) {
            let own = later.iter().take_while(|line| starts(line, &["SYMATTR", "WINDOW"]));
            return own.filter(|line| starts(line, &["SYMATTR Value", "SYMATTR Spice"])).cloned().collect();
        }
        let mut card = vec![first.clone()];
        for line in later.iter().filter(|line| !starts(line, &["*", ";"])) {
            let is_announced = card.last().is_some_and(|last| self.bytes[last.clone()].trim_ascii().ends_with(b"\\\\"));
            match self.bytes[line.clone()].trim_ascii() {
                [] => {}
                _ if is_announced || starts(line, &["+"]) => card.push(line.clone()),
                _ => break,
            }
        }
        card
    }

    /// The numbers on a line, each with its magnitude.
    pub fn numbers(&self, line: &Range<usize>) -> Vec<(Range<usize>, f64)> {
        let (bytes, mut found, mut at) = (&self.bytes, Vec::new(), line.start);
        let is_in_word = |byte: u8| byte.is_ascii_alphanumeric() || b"_.".contains(&byte);
        while at < line.end {
            let starts_word = at == line.start || !is_in_word(bytes[at - 1]);
            let word = bytes[at..line.end].split(|byte| b" \t,=(){}'".contains(byte)).next().unwrap_or_default();
            let text = if starts_word { decode(word.to_vec()) } else { String::new() };
            let Ok((rest, number)) = literal(&text) else {
                at += 1;
                continue;
            };
            let read = &text[..text.len() - rest.len()];
            let length = if text.as_bytes() == word { read.len() } else { read.chars().count() };
            found.push((at..at + length, number.value));
            at += length;
        }
        found
    }

    /// A number together with the minus sign before it, if it has one.
    pub fn signed(&self, number: &Range<usize>) -> Range<usize> {
        number.start - usize::from(self.bytes[..number.start].ends_with(b"-"))..number.end
    }

    /// The words of a line that are no plain numbers. An expression in braces or quotes is one word.
    pub fn expressions(&self, line: &Range<usize>) -> Vec<Range<usize>> {
        let (mut found, mut at) = (Vec::new(), line.start);
        while at < line.end {
            let rest = &self.bytes[at..line.end];
            let mut depth = 0;
            let closes = |byte: &u8| {
                depth += i32::from(*byte == b'{') - i32::from(*byte == b'}');
                depth == 0
            };
            let length = match rest[0] {
                b'{' => rest.iter().position(closes).map(|end| end + 1),
                b'\'' => rest[1..].iter().position(|&byte| byte == b'\'').map(|end| end + 2),
                _ => rest.iter().position(|byte| b" \t=\\".contains(byte)),
            };
            let length = length.unwrap_or(rest.len());
            found.extend((length > 0).then_some(at..at + length));
            at += length.max(1);
        }
        found
    }

    /// Where another key can follow on a line: before its comment, and before a model's closing parenthesis.
    pub fn ends(&self, line: &Range<usize>) -> [usize; 2] {
        let own = self.bytes[line.clone()].split(|&byte| byte == b';').next().unwrap_or_default().trim_ascii_end();
        [line.start + own.len() - usize::from(own.ends_with(b")")), line.start + own.len()]
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::parse_number;

    #[test]
    fn a_number_reads_back_as_it_was() {
        let cases = [(4.7e-6, "4.7u"), (1e6, "1meg"), (-220.0, "-220"), (0.44, "0.44"), (0.0, "0"), (3e-20, "3e-20")];
        for (value, text) in cases.into_iter().chain([(0.012345, "12.345m"), (1e-7, "100n")]) {
            assert_eq!((spice_number(value).as_str(), parse_number(text)), (text, Some(value)));
        }
    }
}
