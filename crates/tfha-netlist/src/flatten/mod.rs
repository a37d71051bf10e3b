//! The passes over a deck: settings, then every card from the top down, then the outputs and the checks.

mod commands;
mod hierarchy;
mod influence;
mod outputs;
mod part_values;
mod power_loads;
mod shunts;
mod start_up;
mod strays;
mod topology;

pub use influence::{hold_still, unheard_sources};

use crate::elaborate::context::Context;
use crate::elaborate::messages::unknown;
use crate::elaborate::parameters::ParamOverrides;
use crate::elaborate::parts::MeteredTerminals;
use crate::elaborate::scope::ROOT;
use crate::elaborate::{probes, resolve, settings};
use crate::lower::blocks::Blocks;
use crate::read::input::Input;
use crate::{Category, Diagnostic, Diagnostics, Flat, Hint, Output, limits};

pub fn flatten(deck: &Input, outputs: &[String], overrides: &[(String, f64)]) -> Result<Flat, Diagnostics> {
    // Three things are known only when every card is read, and each takes another pass: which currents need an
    // ammeter, which subcircuits that hold settings are in use, and which lines of a library are stray text.
    let (mut metered, mut nested, mut skipped) = (MeteredTerminals::new(), Vec::new(), Default::default());
    loop {
        let known = (metered.len(), nested.len());
        let mut cx = Context::new(deck, ParamOverrides::new(overrides), metered);
        (cx.options.nested, cx.strays.skipped) = (nested, skipped);
        let outputs = pass(&mut cx, outputs);
        let Context { mut netlist, options, parts, consumption, verbatim, messages, strays, isolated, .. } = cx;
        let is_last = messages.is_stopped() || outputs.is_some() && options.nested.len() == known.1;
        if is_last {
            netlist.warnings = messages.finish()?;
            if parts.metered.len() == known.0 {
                consumption.apply(&mut netlist.params);
                return Ok(Flat { netlist, outputs: outputs.unwrap_or_default(), wording: verbatim.wording, isolated });
            }
        }
        (metered, nested, skipped) = (parts.metered, options.nested, strays.skipped);
    }
}

/// The outputs, or nothing if the pass ends early.
fn pass(cx: &mut Context, outputs: &[String]) -> Option<Vec<Output>> {
    cx.deck.warnings.iter().for_each(|warning| cx.messages.warn(warning.clone()));
    settings::read_settings(cx);
    let mut blocks = Blocks::default();
    hierarchy::expand(cx, &mut blocks, ROOT);
    if cx.messages.is_stopped() || strays::find_strays(cx) {
        return None;
    }
    strays::warn_of_strays(cx);
    hierarchy::warn_of_lifted_ground(cx);
    start_up::hold_start_up_sources(cx);
    resolve_unused_params(cx);
    commands::apply_initial_voltages(cx);
    power_loads::start_from_above(cx);
    let mut outputs = outputs::read_outputs(cx, outputs);
    check_overrides(cx);
    probes::link(cx, &mut outputs);
    blocks.finish(cx).unwrap_or_else(|error| cx.messages.fail(error));
    shunts::add_shunts(cx);
    topology::check_topology(cx, &outputs);
    Some(outputs)
}

/// The deck's own parameters can be named even if the circuit does not use them.
fn resolve_unused_params(cx: &mut Context) {
    let mut own: Vec<_> =
        cx.deck.top().params.iter().filter(|(_, formula)| formula.place.file == cx.deck.file).collect();
    own.sort_by_key(|(name, formula)| (formula.place.line, *name));
    let mut failures = 0;
    for (name, _) in own {
        if failures < limits::MESSAGES
            && !cx.scopes[ROOT].params.contains_key(name)
            && let Err(error) = resolve::param(cx, ROOT, name)
        {
            failures += if error.category == Category::Limit { limits::MESSAGES } else { 1 };
            let message = format!("{}, in the unused parameter `{name}`", error.message);
            cx.messages.warn(Diagnostic { message, ..error });
        }
    }
}

/// Refuses a value for a parameter that there is not. A card that failed may have been the one to define it.
fn check_overrides(cx: &mut Context) {
    let is_sound = cx.messages.failures() == 0;
    for name in cx.overrides.untaken() {
        if cx.scopes[ROOT].has_param(&name) {
            if let Err(error) = resolve::param(cx, ROOT, &name) {
                cx.messages.fail(error);
            }
        } else if is_sound {
            let error = unknown("parameter", &name, cx.netlist.params.iter().map(|param| &param.name));
            cx.messages.fail(Diagnostic { category: Category::UnknownOverride, ..error }.hint(Hint::ParameterList));
        }
    }
}
