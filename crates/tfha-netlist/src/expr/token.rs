//! The words that cards and expressions share.

pub fn is_identifier(c: char) -> bool {
    c.is_alphanumeric() || "_.$#@§".contains(c)
}

/// The text after `prefix`, in whatever case that is written.
pub fn after_prefix<'a>(text: &'a str, prefix: &str) -> Option<&'a str> {
    text.split_at_checked(prefix.len()).filter(|(start, _)| start.eq_ignore_ascii_case(prefix)).map(|(_, rest)| rest)
}

/// The length of the name of a node, an element or a model that starts `text`. It may hold parentheses, as KiCad's
/// `Net-(R1-Pad1)` does.
pub fn name_length(text: &str) -> usize {
    let (mut depth, mut opened) = (0usize, 0);
    let end = text.char_indices().find(|&(index, c)| match c {
        '(' => {
            opened = if depth == 0 { index } else { opened };
            depth += 1;
            false
        }
        ')' if depth > 0 => {
            depth -= 1;
            false
        }
        _ => matches!(c, ' ' | ',' | '=' | ')'),
    });
    if depth > 0 { opened } else { end.map_or(text.len(), |found| found.0) }
}
