//! From bytes to cards: encodings, line ends, comments and continuation lines.

use std::sync::Arc;

use encoding_rs::{Encoding, UTF_16BE, UTF_16LE, WINDOWS_1252};

use crate::expr::token::after_prefix;
use crate::{Diagnostic, Place, limits};

/// The kind of UTF-16 that a file is in, if it is.
pub fn wide_encoding(bytes: &[u8]) -> Option<&'static Encoding> {
    let zeros = |offset: usize| bytes.iter().take(400).skip(offset).step_by(2).filter(|&&byte| byte == 0).count();
    let many = bytes.len().min(400) / 4;
    let wide = [(UTF_16LE, zeros(1)), (UTF_16BE, zeros(0))].into_iter().find(|&(_, zeros)| zeros > many);
    let marked = Encoding::for_bom(bytes).map(|found| found.0).filter(|&found| found != encoding_rs::UTF_8);
    marked.or(wide.map(|found| found.0))
}

/// The text of a file in UTF-8, UTF-16 or Windows-1252.
pub fn decode(bytes: Vec<u8>) -> String {
    if let Some(encoding) = wide_encoding(&bytes) {
        return encoding.decode(&bytes).0.into_owned();
    }
    // Libraries are pasted together from files of both encodings, so each line is judged alone.
    String::from_utf8(bytes).unwrap_or_else(|error| {
        let lines = error.as_bytes().split_inclusive(|byte| matches!(byte, b'\n' | b'\r'));
        lines
            .map(|line| {
                str::from_utf8(line).map_or_else(|_| WINDOWS_1252.decode_without_bom_handling(line).0, Into::into)
            })
            .collect()
    })
}

/// The lines of a text, whichever way they end.
pub fn lines(text: &str) -> impl Iterator<Item = &str> {
    text.split('\n').flat_map(|line| line.trim_end_matches('\r').split('\r'))
}

/// A line with every kind of blank as a space, and a word processor's signs as plain ones.
pub fn tidy(line: &str) -> String {
    let plain = line.chars().filter(|c| !matches!(c, '\u{feff}' | '\u{200b}')).map(|c| match c {
        '−' | '–' => '-',
        '“' | '”' => '"',
        '‘' | '’' => '\'',
        _ if c.is_whitespace() || c.is_control() => ' ',
        _ => c,
    });
    plain.collect::<String>().trim().to_owned()
}

fn without_comment(line: &str) -> &str {
    if line.starts_with(['*', '#']) {
        return "";
    }
    let (bytes, mut quoted) = (line.as_bytes(), false);
    let end = (0..bytes.len()).find(|&index| {
        let starts_word = index == 0 || bytes[index - 1] == b' ';
        quoted ^= bytes[index] == b'"';
        !quoted
            && match bytes[index..] {
                [b';', ..] => true,
                [b'$'] | [b'$', b' ' | b'$', ..] | [b'/', b'/'] | [b'/', b'/', b' ', ..] => starts_word,
                [b'/', b'/', ..] => index == 0,
                _ => false,
            }
    });
    line[..end.unwrap_or(line.len())].trim_end()
}

/// A line of a model without the remark that a `*` or a `$` starts after its values. It ends with the line, so that
/// the values on the lines after it still count.
fn without_remark(line: &str) -> &str {
    let mut depth = 0;
    let start = line.char_indices().find(|&(index, c)| {
        depth += i32::from(c == '{') - i32::from(c == '}');
        let (before, after) = (&line[..index], &line[index + c.len_utf8()..]);
        let is_product = c == '*'
            && after.trim_start().starts_with(|c: char| c.is_ascii_digit())
            && !before.trim_end().ends_with(')')
            && !before.trim().is_empty();
        matches!(c, '*' | '$')
            && depth == 0
            && (index == 0 || before.ends_with(' '))
            && !is_product
            && before.matches('\'').count().is_multiple_of(2)
            && !before.trim_end().eq_ignore_ascii_case(".MODEL")
    });
    &line[..start.map_or(line.len(), |found| found.0)]
}

/// The cards of a text, from the line of index `first` on.
pub fn cards(file: &Arc<str>, text: &str, first: usize) -> Result<Vec<Place>, Diagnostic> {
    let mut cards = Vec::new();
    let (mut open, mut start, mut continued) = (String::new(), 0, false);
    let mut close = |open: &mut String, line: usize| {
        if !open.is_empty() {
            cards.push(Place { file: file.clone(), line, text: open.as_str().into() });
            open.clear();
        }
        limits::CARDS.check(cards.len())
    };
    for (index, line) in
        lines(text).enumerate().skip(first).filter(|(_, line)| !line.is_empty() && !line.starts_with('*'))
    {
        let line = tidy(line);
        let line = without_comment(&line);
        if line.is_empty() {
            continue;
        }
        let joins = std::mem::replace(&mut continued, line.ends_with("\\\\")) || line.starts_with('+');
        if joins && !open.is_empty() {
            open.push(' ');
        } else {
            close(&mut open, start)?;
            start = index + 1;
        }
        let line = if open.is_empty() { line } else { line.strip_prefix('+').unwrap_or(line) };
        let is_model = after_prefix(if open.is_empty() { line } else { &open }, ".MODEL ").is_some();
        let line = if is_model { without_remark(line) } else { line };
        open.push_str(line.trim_end_matches("\\\\").trim());
        let place =
            || Place { file: file.clone(), line: start, text: open.chars().take(80).collect::<String>().into() };
        limits::CARD_BYTES.check(open.len()).map_err(|error| error.or_at(&place()))?;
    }
    close(&mut open, start)?;
    Ok(cards)
}

/// What a file is and what to do instead, if it is no netlist.
pub fn not_a_netlist(text: &str) -> Option<(&'static str, &'static str)> {
    let head: String = text.trim_start_matches('\u{feff}').trim_start().chars().take(400).collect();
    let second = lines(&head).nth(1).unwrap_or_default();
    Some(if head.starts_with("Version 4") && (second.starts_with("SHEET") || second.starts_with("SymbolType")) {
        ("an LTspice symbol or sheet", "give a sheet as the deck, or export its netlist")
    } else if ["(kicad_sch", "EESchema Schematic", "(export"].iter().any(|start| head.starts_with(start)) {
        ("a KiCad schematic", "export a SPICE netlist: `kicad-cli sch export netlist --format spice FILE`")
    } else if head.starts_with("<Qucs Schematic") || head.starts_with("v {xschem") {
        ("a schematic", "export its SPICE netlist")
    } else if head.contains("LTspice Encrypted File") || head.starts_with("<Binary File>") {
        ("an encrypted model", UNENCRYPTED)
    } else if head.trim_end_matches('\0').contains('\0') {
        ("a binary file", "give the netlist as text")
    } else {
        return None;
    })
}

pub const UNENCRYPTED: &str = "only its vendor's simulator can read it: ask for an unencrypted model";
