//! What is particular to ngspice: its flags, and the cards that are safe to give it.

pub const HOW_TO_GET: &str = "install your system's ngspice package, as with `apt install ngspice`";
/// `-n` keeps the user's `.spiceinit` out.
pub const BATCH_FLAGS: [&str; 2] = ["-n", "-b"];
pub const VERSION_FLAGS: [&str; 2] = ["-n", "--version"];

/// ngspice has many ways to run a command, included files among them, so it gets only cards known to describe a circuit.
const CIRCUIT_CARDS: [&str; 11] =
    [".MODEL", ".SUBCKT", ".ENDS", ".PARAM", ".FUNC", ".GLOBAL", ".OPTION", ".OPTIONS", ".TEMP", ".IC", ".NODESET"];

/// Whether a line, whose first word in upper case is `keyword`, can only describe a circuit.
pub fn is_safe(keyword: &str, line: &str) -> bool {
    // Code models, the A devices, can start programs and write files.
    let is_device = keyword.starts_with(|c: char| c == '+' || (c.is_ascii_alphabetic() && c != 'A'));
    (is_device || CIRCUIT_CARDS.contains(&keyword)) && !line.contains(['`', '\0'])
}
