//! Sources that no output can hear, and that would make the period costly or impossible.

use tfha_netlist::{Diagnostic, ElementId, Expr, Flat, Netlist, Output};

use super::expressions;
use super::period::{choose, expression_in_time, timing_of};
use crate::mna::{PartId, Scope, about};

/// Such a source may multiply the cycles in the period by this much.
const MOST_GROWTH: f64 = 10.0;

type Cycles = Vec<(PartId, f64)>;

fn cycles_of(scope: &Scope, observed: &[Expr], part: PartId) -> Cycles {
    timing_of(scope, observed, part).periods.iter().map(|period| (part, period.value)).collect()
}

/// The period, and how many cycles of the fastest source it holds.
fn cost(netlist: &Netlist, cycles: &Cycles, asked: Option<f64>) -> Option<(f64, f64)> {
    let period = choose(netlist, cycles, asked).ok()?;
    Some((period, cycles.iter().map(|&(_, own)| period / own).fold(1.0, f64::max)))
}

/// Holds such sources still, with a warning, but for those that are `spared`. `valued` is the netlist of `flat` with the
/// values that hold, and `asked` is the user's period.
pub fn hold_unheard(flat: &mut Flat, valued: &Netlist, asked: Option<f64>, spared: &[ElementId]) {
    let (mut unheard, may_oscillate) = flat.unheard_sources();
    unheard.retain(|id| !spared.contains(id));
    let observed = flat.outputs.iter().flat_map(Output::waveforms).cloned();
    let (scope, observed) = (Scope::nominal(valued), observed.collect::<Vec<_>>());
    let is_heard = |part: &PartId| part.element(valued).is_none_or(|id| unheard.binary_search(&id).is_err());
    let heard = PartId::all(valued, observed.len()).filter(is_heard);
    let mut kept: Cycles = heard.flat_map(|part| cycles_of(&scope, &observed, part)).collect();
    // With no other source, the outputs may have a period of their own, which any source would hide.
    let is_free = kept.is_empty() && may_oscillate;
    let mut least = cost(valued, &kept, asked).map(|(_, count)| count);
    for id in unheard {
        let part = PartId::of(id);
        let own = cycles_of(&scope, &observed, part);
        let all = [&kept[..], &own].concat();
        let found = cost(valued, &all, asked);
        let never_repeats = |period: f64| {
            let law = expression_in_time(valued, &observed, part);
            law.is_some_and(|law| expressions::settle(&scope, law, period).is_none())
        };
        let fits = match found {
            _ if timing_of(&scope, &observed, part).damped => false,
            Some((period, _)) if never_repeats(period) => false,
            _ if own.is_empty() => true,
            Some((_, count)) => !is_free && count <= MOST_GROWTH * *least.get_or_insert(count),
            None => false,
        };
        if fits {
            kept = all;
            continue;
        }
        let settings = &mut flat.netlist.settings;
        settings.resting_period = settings.resting_period.or(found.filter(|_| is_free).map(|(period, _)| period));
        let warning = Diagnostic::new("has no path to any output, so it is held still and does not set the period");
        flat.netlist.warnings.push(about(valued, part, warning));
        flat.hold_still(id);
    }
}
