//! The connections of an XSPICE card: `node`, `%vd(a b)`, `~node`, `[vectors]` and `null`.

use std::iter::Peekable;

use crate::diagnostic::Outcome;
use crate::lower::blocks::equivalent::{Equivalent, across};
use crate::{Diagnostic, Expr, Kind, NodeId, Values};

/// What a port carries.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Signal {
    Voltage,
    Current,
    /// The current of a named voltage source.
    Source,
    /// A voltage in and a current out, on the same nodes.
    Conductance,
    Logic,
}

/// A signal, and how many names its port takes.
type PortType = (Signal, usize);

/// A connection that a code model has.
#[derive(Clone, Copy)]
pub struct Slot {
    default: PortType,
    is_vector: bool,
    is_optional: bool,
}

const fn slot(signal: Signal, names: usize) -> Slot {
    Slot { default: (signal, names), is_vector: false, is_optional: false }
}

pub const ANALOGUE: Slot = slot(Signal::Voltage, 1);
pub const ANALOGUES: Slot = Slot { is_vector: true, ..ANALOGUE };
pub const OPTIONAL_ANALOGUE: Slot = Slot { is_optional: true, ..ANALOGUE };
pub const TERMINAL: Slot = slot(Signal::Conductance, 1);
pub const BRANCH: Slot = slot(Signal::Conductance, 2);
pub const LOGIC: Slot = slot(Signal::Logic, 1);
pub const LOGICS: Slot = Slot { is_vector: true, ..LOGIC };
pub const OPTIONAL: Slot = Slot { is_optional: true, ..LOGIC };

#[derive(Clone, PartialEq, Eq)]
pub enum Token {
    Open,
    Close,
    Invert,
    Type(String),
    Name(String),
}

/// Parentheses only part words, unless they are inside a name, as in `Net-(R1-Pad1)`.
pub fn tokens(text: &str) -> Vec<Token> {
    let (mut tokens, mut rest) = (Vec::new(), text);
    loop {
        rest = rest.trim_start_matches([' ', ',', '(', ')']);
        let Some(first) = rest.chars().next() else { return tokens };
        let mut depth = 0;
        let ends = |c: char| {
            depth += i32::from(c == '(') - i32::from(c == ')');
            matches!(c, ' ' | ',' | '[' | ']') || depth < 0 || (first == '%' && c == '(')
        };
        let length = if matches!(first, '[' | ']' | '~') { 1 } else { rest.find(ends).unwrap_or(rest.len()) };
        let word = rest[..length].to_ascii_uppercase();
        tokens.push(match first {
            '[' => Token::Open,
            ']' => Token::Close,
            '~' => Token::Invert,
            '%' => Token::Type(word),
            _ => Token::Name(word),
        });
        rest = &rest[length..];
    }
}

/// A port as it is written.
pub struct Written {
    pub signal: Signal,
    pub names: Vec<String>,
    pub is_inverted: bool,
}

type Tokens = Peekable<std::vec::IntoIter<Token>>;

/// The type that comes next, if one does, and else `usual`.
fn port_type(tokens: &mut Tokens, usual: PortType) -> Outcome<PortType> {
    let Some(Token::Type(name)) = tokens.next_if(|token| matches!(token, Token::Type(_))) else { return Ok(usual) };
    let is_sensed = matches!(usual.0, Signal::Voltage | Signal::Current | Signal::Source);
    match name.as_str() {
        "%V" if is_sensed => Ok((Signal::Voltage, 1)),
        "%VD" if is_sensed => Ok((Signal::Voltage, 2)),
        "%I" if is_sensed => Ok((Signal::Current, 1)),
        "%ID" if is_sensed => Ok((Signal::Current, 2)),
        "%VNAM" if is_sensed => Ok((Signal::Source, 1)),
        "%G" if usual.0 == Signal::Conductance => Ok((Signal::Conductance, 1)),
        "%GD" if usual.0 == Signal::Conductance => Ok((Signal::Conductance, 2)),
        "%D" if usual.0 == Signal::Logic => Ok(usual),
        _ => Err(Diagnostic::new(format!("the port type `{name}` does not fit this connection"))),
    }
}

fn port(tokens: &mut Tokens, usual: PortType) -> Outcome<Written> {
    let (signal, count) = port_type(tokens, usual)?;
    let is_inverted = signal == Signal::Logic && tokens.next_if_eq(&Token::Invert).is_some();
    let name = |_| match tokens.next() {
        Some(Token::Name(name)) if name != "NULL" => Ok(name),
        Some(Token::Name(_)) => Err(Diagnostic::new("this connection cannot be `null`")),
        Some(Token::Invert) => Err(Diagnostic::new("only a digital port can be inverted with `~`")),
        Some(_) => Err(Diagnostic::new("expected a node, and found a bracket or a port type")),
        None => Err(Diagnostic::new("too few connections before the name of the model")),
    };
    Ok(Written { signal, names: (0..count).map(name).collect::<Outcome<_>>()?, is_inverted })
}

/// The ports of each slot. One that is `null` has none.
pub fn parse(tokens: Vec<Token>, slots: &[Slot]) -> Outcome<Vec<Vec<Written>>> {
    let tokens = &mut tokens.into_iter().peekable();
    let mut connections = Vec::new();
    for slot in slots {
        let (usual, mut ports) = (port_type(tokens, slot.default)?, Vec::new());
        if slot.is_vector {
            tokens.next_if_eq(&Token::Open).ok_or_else(|| Diagnostic::new("expected a vector of ports in `[ ]`"))?;
            while ports.is_empty() || tokens.next_if_eq(&Token::Close).is_none() {
                ports.push(port(tokens, usual)?);
            }
        } else if !slot.is_optional || tokens.next_if_eq(&Token::Name("NULL".to_owned())).is_none() {
            ports.push(port(tokens, usual)?);
        }
        connections.push(ports);
    }
    match tokens.next() {
        Some(_) => Err(Diagnostic::new(format!("too many connections: the model has {}", slots.len()))),
        None => Ok(connections),
    }
}

/// A connected port.
pub struct Port {
    pub signal: Signal,
    /// The second is ground unless the port is differential.
    pub nodes: [NodeId; 2],
    /// The current that `%vnam` names.
    pub source: Option<Expr>,
    pub is_inverted: bool,
}

impl Port {
    /// The value of an input. A current is measured through a short between the port's nodes.
    pub fn sense(&self, circuit: &mut Equivalent) -> Expr {
        match (&self.source, self.signal) {
            (Some(current), _) => current.clone(),
            (None, Signal::Current) => Expr::Current(circuit.source(self.nodes, 0.0)) / circuit.origin.copies.clone(),
            (None, _) => across(self.nodes),
        }
    }

    pub fn check_output(&self) -> Outcome {
        if self.source.is_some() { Err(Diagnostic::new("an output cannot be of the type `%vnam`")) } else { Ok(()) }
    }

    pub fn drive(&self, circuit: &mut Equivalent, value: Expr) -> Outcome {
        match self.signal {
            Signal::Voltage => drop(circuit.add(Kind::BehaviouralVoltage(value), self.nodes, Values::new())),
            _ => circuit.current(self.nodes, value),
        }
        self.check_output()
    }
}
