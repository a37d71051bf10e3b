//! A circuit's text with an analysis added.

use std::fmt::Write;

use crate::error::{Error, Result};
use crate::formats::names;
use crate::formats::text::excerpt;
use crate::ngspice;
use crate::simulator::Simulator;

/// Cards that would add an analysis or an output to ours.
const NOT_FOR_XYCE: [&str; 11] =
    [".END", ".TRAN", ".HB", ".AC", ".DC", ".NOISE", ".STEP", ".SENS", ".PRINT", ".SAVE", ".LIN"];

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Integration {
    Trapezoidal,
    Gear,
}

/// A transient analysis. Times are in seconds, and `None` leaves the simulator's default.
#[derive(Debug, Clone, PartialEq, Default)]
pub struct Tran {
    pub stop: f64,
    /// Where the output starts. Its first sample may come up to one step later.
    pub start: f64,
    /// The first value of `.TRAN`, from which ngspice takes a pulse's default edges.
    pub step: Option<f64>,
    pub max_step: Option<f64>,
    pub reltol: Option<f64>,
    pub abstol: Option<f64>,
    pub method: Option<Integration>,
    /// Values at time 0, named as in [`Waveforms`](crate::Waveforms). They replace the circuit's `.IC` and `.NODESET`.
    /// Xyce takes branch currents and internal nodes too, ngspice only nodes. A whole state needs `uic`.
    pub initial: Vec<(String, f64)>,
    /// Start from the initial values alone, with no DC operating point.
    pub uic: bool,
}

impl Tran {
    pub fn until(stop: f64) -> Self {
        Self { stop, ..Self::default() }
    }

    /// The deck for this analysis, with further `cards`.
    pub(crate) fn deck(&self, simulator: Simulator, circuit: &str, cards: &str) -> Result<String> {
        self.check()?;
        let replaced: &[&str] = if self.initial.is_empty() { &[] } else { &[".IC", ".DCVOLT", ".NODESET"] };
        let analysis = format!("{cards}{}{}{}", self.options(simulator), self.initial_cards(simulator)?, self.card());
        assemble(simulator, circuit, replaced, &analysis)
    }

    fn check(&self) -> Result<()> {
        positive("the stop time", self.stop)?;
        for (what, value) in [("the step ceiling", self.max_step), ("reltol", self.reltol), ("abstol", self.abstol)] {
            value.map_or(Ok(()), |value| positive(what, value))?;
        }
        if !(0.0..self.stop).contains(&self.start) {
            return Err(Error::invalid(format!("output cannot start at {} s of {} s", self.start, self.stop)));
        }
        Ok(())
    }

    fn card(&self) -> String {
        // ngspice takes the first value as its ceiling when there is none; to Xyce it is only the first step.
        let step = self.step.or(self.max_step).unwrap_or((self.stop - self.start) / 1e3);
        let ceiling = self.max_step.map_or(String::new(), |ceiling| format!(" {ceiling:e}"));
        format!(".TRAN {step:e} {:e} {:e}{ceiling}{}\n", self.stop, self.start, if self.uic { " UIC" } else { "" })
    }

    fn options(&self, simulator: Simulator) -> String {
        let method =
            self.method.map(|method| if method == Integration::Gear { " method=gear" } else { " method=trap" });
        let mut options = method.unwrap_or_default().to_owned();
        for (name, value) in [("reltol", self.reltol), ("abstol", self.abstol)] {
            options.extend(value.map(|value| format!(" {name}={value:e}")));
        }
        let group = if simulator == Simulator::Xyce { " TIMEINT" } else { "" };
        if options.is_empty() { options } else { format!(".OPTIONS{group}{options}\n") }
    }

    fn initial_cards(&self, simulator: Simulator) -> Result<String> {
        let mut cards = String::new();
        for (name, value) in &self.initial {
            let name = names::normalise(name);
            if !value.is_finite() {
                return Err(Error::invalid(format!("the initial value of {} is {value}", excerpt(&name))));
            }
            let name = match simulator {
                Simulator::Xyce => name.replace(names::BRANCH, "_branch"),
                Simulator::Ngspice if name.ends_with(names::BRANCH) => {
                    return Err(Error::invalid(format!("ngspice takes no initial current, as for {}", excerpt(&name))));
                }
                Simulator::Ngspice => names::in_ngspice(&name),
            };
            let _ = writeln!(cards, ".IC V({})={value:e}", word(&name)?);
        }
        Ok(cards)
    }

    /// Checks that the output goes on to the stop time.
    pub(crate) fn check_end(&self, times: &[f64]) -> Result<()> {
        let end = times.last().copied().unwrap_or(0.0);
        if end < self.stop * (1.0 - 1e-8) {
            return Err(Error::truncated(format_args!("it ends at {end:e} s of {:e} s", self.stop)));
        }
        Ok(())
    }
}

pub fn positive(what: &str, value: f64) -> Result<()> {
    let is_positive = value > 0.0 && value.is_finite();
    is_positive.then_some(()).ok_or_else(|| Error::invalid(format!("{what} must be above zero, not {value}")))
}

/// A name that stays one word of one card.
pub fn word(name: &str) -> Result<&str> {
    if name.is_empty() || name.contains(|c: char| c.is_whitespace() || c.is_control() || ",;=(){}`\"'".contains(c)) {
        return Err(Error::invalid(format!("{} is not a name that a simulator takes", excerpt(name))));
    }
    Ok(name)
}

/// An expression in one pair of braces, which it cannot leave.
pub fn braced(expression: &str) -> Result<String> {
    let text = expression.trim();
    let text = text.strip_prefix('{').and_then(|rest| rest.strip_suffix('}')).unwrap_or(text);
    if text.trim().is_empty() || text.contains(|c: char| c.is_control() || "{};".contains(c)) {
        return Err(Error::invalid(format!("{} is not an expression that Xyce takes", excerpt(expression))));
    }
    Ok(format!("{{{text}}}"))
}

/// The title, the circuit's cards but for those `replaced`, and the analysis.
pub fn assemble(simulator: Simulator, circuit: &str, replaced: &[&str], analysis: &str) -> Result<String> {
    let mut lines = circuit.lines().flat_map(|line| line.split('\r'));
    let title: String = lines.next().unwrap_or_default().chars().filter(|c| !c.is_control()).take(200).collect();
    // ngspice obeys a first line such as `*ng_script` or `.include`.
    let mut deck = format!("{}\n", if simulator == Simulator::Xyce { format!("* {title}") } else { "tfha".into() });
    // Of two values for an option, Xyce takes the first and ngspice the last.
    let (before, after) = if simulator == Simulator::Xyce { (analysis, "") } else { ("", analysis) };
    deck.push_str(before);
    let mut skipping = true;
    for line in lines {
        let keyword = line.split_whitespace().next().unwrap_or("*").to_ascii_uppercase();
        // To ngspice, a comment that starts with `*#` is a command.
        if keyword.starts_with(['*', ';']) {
            continue;
        }
        if !keyword.starts_with('+') {
            skipping = replaced.contains(&keyword.as_str());
        }
        if !is_allowed(simulator, &keyword, line) {
            return Err(Error::invalid(format!("{} cannot be part of a circuit for {simulator}", excerpt(line))));
        }
        if !skipping {
            let _ = writeln!(deck, "{line}");
        }
    }
    Ok(deck + after + ".END\n")
}

fn is_allowed(simulator: Simulator, keyword: &str, line: &str) -> bool {
    match simulator {
        Simulator::Xyce => !NOT_FOR_XYCE.contains(&keyword),
        Simulator::Ngspice => ngspice::is_safe(keyword, line),
    }
}
