//! What is particular to ngspice: its flags, and the cards that are safe to give it.

/// `-n` keeps the user's `.spiceinit` out.
pub const BATCH_FLAGS: [&str; 2] = ["-n", "-b"];
pub const VERSION_FLAGS: [&str; 2] = ["-n", "--version"];

/// ngspice has many ways to run a command, included files among them, so it gets only cards known to describe a circuit.
const CIRCUIT_CARDS: [&str; 14] = [
    ".IF", ".ELSEIF", ".ELSE", ".ENDIF", ".SUBCKT", ".ENDS", ".PARAM", ".FUNC", ".GLOBAL", ".OPTION", ".OPTIONS",
    ".TEMP", ".IC", ".NODESET",
];

/// Some code models start programs or use files, so only these kinds of model are passed on.
const MODEL_KINDS: &str = "R RES C CAP L IND D NPN PNP NMOS PMOS VDMOS NJF PJF NMF PMF NHFET PHFET SW CSW VSWITCH ISWITCH \
    LTRA URC TXL CPL GAIN SUMMER MULT DIVIDE LIMIT CLIMIT INT D_DT S_XFER PWL HYST SLEW ASWITCH PSWITCH POTENTIOMETER \
    SIDIODE ZENER CORE LCOUPLE ADC_BRIDGE DAC_BRIDGE D_BUFFER D_INVERTER D_AND D_NAND D_OR D_NOR D_XOR D_XNOR \
    D_TRISTATE D_PULLUP D_PULLDOWN D_DFF D_JKFF D_TFF D_SRFF D_DLATCH D_SRLATCH D_FDIV";

/// Whether a line, whose first word in upper case is `keyword`, can only describe a circuit.
pub fn is_safe(keyword: &str, line: &str) -> bool {
    let is_device = keyword.starts_with(|c: char| c == '+' || c.is_ascii_alphabetic());
    let kind = line.split([' ', '\t', '(']).filter(|word| !word.is_empty()).nth(2).unwrap_or_default();
    let is_model = keyword == ".MODEL" && MODEL_KINDS.split(' ').any(|known| known.eq_ignore_ascii_case(kind));
    (is_device || is_model || CIRCUIT_CARDS.contains(&keyword)) && !line.contains(['`', '\0'])
}
