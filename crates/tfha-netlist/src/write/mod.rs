//! Writes a circuit for a simulator.
//!
//! Xyce gets each card of the user's as it is written wherever it reads it as we do, so that a misreading of ours
//! cannot agree with itself. Every other card is written as its flat elements. No command is ever passed on.

mod cards;
mod changes;
mod expression;
mod names;
mod options;
mod plan;
mod semiconductor;
mod substitutes;

use std::collections::HashMap;
use std::fmt::Write;

use expression::{Printer, number};
use names::WrittenNames;
pub use options::{Simulator, WriteOptions};
use plan::WritePlan;
use semiconductor::Translation;

use crate::wording::Wording;
use crate::{
    Diagnostic, Diagnostics, Dual, ElementId, Expr, IndexVec, Netlist, NodeId, Output, ParamId, ROOM_TEMPERATURE,
    Settings, Target, limits,
};

/// A circuit as text, and what its parts are called there.
#[derive(Clone, Debug)]
pub struct WrittenDeck {
    /// A title, the circuit and its options. It includes no file, and has no analysis, no print and no `.END`.
    pub text: String,
    /// Whether any card is in the user's own words, so that `force_flat` would give another text.
    pub as_written: bool,
    /// The names of the deck's top-level cards that are written as their flat elements.
    pub rewritten: Vec<String>,
    /// What the simulator cannot be told, so that its circuit differs from ours.
    pub caveats: Vec<Diagnostic>,
    names: WrittenNames,
    parameters: HashMap<Target, String>,
    /// Each parameter in terms of the targets.
    params: IndexVec<ParamId, Expr>,
}

impl WrittenDeck {
    /// A node's column in the simulator's rawfile, in upper case. Ground has none.
    pub fn node(&self, node: NodeId) -> Option<String> {
        self.names.nodes.get(node).filter(|_| node != crate::GROUND).cloned()
    }

    /// The column of an element's current, if that is an unknown.
    pub fn branch(&self, element: ElementId) -> Option<String> {
        self.names.has_branch.get(element)?.then(|| Some(format!("{}#BRANCH", self.raw_device(element)?)))?
    }

    /// An element's name as the simulator's commands and messages have it: `XOP:Q1`.
    pub fn device(&self, element: ElementId) -> Option<String> {
        self.names.elements.get(element).cloned()
    }

    /// An element's name at the start of its internal unknowns' columns: `Q:XOP:1`.
    pub fn raw_device(&self, element: ElementId) -> Option<String> {
        let name = self.device(element)?;
        let moved =
            |(path, own): (&str, &str)| own.split_at_checked(1).map(|(letter, rest)| format!("{letter}:{path}:{rest}"));
        Some(name.rsplit_once(':').and_then(moved).unwrap_or(name))
    }

    /// The name for Xyce's `.SENS` and `.STEP`. A parameter has one only if it was among the options' targets.
    pub fn parameter(&self, target: &Target) -> Option<String> {
        self.parameters.get(target).cloned()
    }

    /// An expression in the simulator's syntax, without braces, unless it holds a derivative or an integral.
    pub fn expression(&self, expr: &Expr) -> Option<String> {
        let is_unwritable = |inner: &Expr| match *inner {
            Expr::Ddt(_) | Expr::Sdt(_) => true,
            Expr::Param(id) => id >= self.params.len(),
            Expr::Voltage(plus, minus) => plus.max(minus) >= self.names.nodes.len(),
            Expr::Current(id) => id >= self.names.elements.len(),
            _ => false,
        };
        (!expr.any(is_unwritable)).then(|| Printer(&self.names).text(&plan::substituted(expr, &self.params)))
    }
}

/// The circuit for a simulator to run.
pub fn write(
    netlist: &Netlist,
    wording: &Wording,
    simulator: Simulator,
    options: &WriteOptions,
) -> Result<WrittenDeck, Diagnostics> {
    limits::with_deep_stack(|| {
        let mut plan = WritePlan::new(netlist, wording, simulator, options)?;
        let settings = &plan.netlist.settings;
        let temperatures = [&settings.temperature, &settings.nominal_temperature]
            .map(|celsius| plan::substituted(celsius, &plan.params));
        let translation = Translation::apply(&mut plan.netlist, &plan.translated, simulator, temperatures);
        substitutes::apply(&mut plan)?;
        let mut names = WrittenNames::new(&plan);
        translation.name_nodes(&mut names.nodes, &names.elements);
        let title =
            netlist.title.chars().map(|c| if c.is_ascii_alphanumeric() || ",.-_:()/".contains(c) { c } else { ' ' });
        let mut text = format!("* {}\n", title.take(150).collect::<String>());
        text += &option_card(&plan.netlist, simulator);
        cards::write(&plan, &names, &mut text);
        let parameters =
            options.targets.iter().filter_map(|target| Some((target.clone(), names.target(plan.stand_in(target))?)));
        let rewritten = wording.cards.iter().zip(&plan.verbatim_cards).filter(|(_, is_verbatim)| !**is_verbatim);
        Ok(WrittenDeck {
            text,
            as_written: plan.verbatim_cards.contains(&true),
            rewritten: rewritten.map(|(card, _)| card.name.clone()).collect(),
            parameters: parameters.filter(|_| simulator == Simulator::Xyce).collect(),
            caveats: translation.caveats,
            params: plan.params,
            names,
        })
    })
}

/// A whole deck, with a transient analysis that prints the outputs' waveforms. It runs as long as the user's
/// does, or else for 100 times `period`.
pub fn standalone(written: &WrittenDeck, netlist: &Netlist, outputs: &[Output], period: Option<f64>) -> String {
    let simulator = written.names.simulator;
    let (settings, mut text) = (&netlist.settings, written.text.clone());
    let initial: std::collections::BTreeMap<_, _> = settings.initial.iter().copied().collect();
    for (name, volts) in initial.into_iter().filter_map(|(node, volts)| Some((written.node(node)?, volts))) {
        let _ = writeln!(text, ".IC V({name})={}", number(volts));
    }
    let stop = settings.stop_time.or(period.map(|period| 100.0 * period)).unwrap_or(1e-3);
    let step = period.map_or(stop / 1e4, |period| period.min(stop) / 200.0);
    let _ = writeln!(text, ".TRAN {step:.3e} {} 0 {step:.3e}", number(stop));
    let waveforms = outputs.iter().flat_map(Output::waveforms);
    let columns: String =
        waveforms.filter_map(|waveform| Some(format!(" {{{}}}", written.expression(waveform)?))).collect();
    if simulator == Simulator::Xyce {
        let _ = writeln!(text, ".PRINT TRAN{}", if columns.is_empty() { " V(*)" } else { &columns });
    }
    text + ".END\n"
}

fn option_card(netlist: &Netlist, simulator: Simulator) -> String {
    let Netlist { settings, params, .. } = netlist;
    let celsius =
        |expr: &Expr| expr.constant(&|id| Dual::constant(params[id].value)).map_or(f64::NAN, |dual| dual.value);
    let values = [
        ("TEMP", celsius(&settings.temperature), ROOM_TEMPERATURE),
        ("TNOM", celsius(&settings.nominal_temperature), ROOM_TEMPERATURE),
        ("GMIN", settings.gmin, Settings::default().gmin),
    ];
    let changed = values.into_iter().filter(|(_, own, usual)| own != usual);
    match changed.map(|(key, value, _)| format!(" {key}={}", number(value))).collect::<String>() {
        options if options.is_empty() => options,
        options => format!(".OPTIONS{}{options}\n", if simulator == Simulator::Xyce { " DEVICE" } else { "" }),
    }
}
