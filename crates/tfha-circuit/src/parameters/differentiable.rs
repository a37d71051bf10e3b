//! Whether the steady state has a derivative by a target.

use tfha_netlist::models::find_in;
use tfha_netlist::{Diagnostic, Element, Expr, Netlist, Target, Usage};

use super::dependents::Dependence;
use crate::devices::{is_nonlinear_device, tables};
use crate::mna::{Owner, Role, Scope, Spec, Timing, find};
use crate::timing::period_change;

fn elements<'a>(netlist: &'a Netlist, dependence: &'a Dependence) -> impl Iterator<Item = &'a Element> {
    dependence.parts.iter().filter_map(|part| Some(&netlist.elements[part.element(netlist)?]))
}

/// The row of the table that describes a target, which a param or a foreign device lacks.
pub fn spec_of(netlist: &Netlist, target: &Target, dependence: &Dependence) -> Option<&'static Spec> {
    match target {
        Target::Param(_) => None,
        Target::Instance(id, key) => find(tables(netlist, &netlist.elements[*id])?.0, key),
        Target::Model(id, key) => {
            let user = elements(netlist, dependence).find(|element| element.model.is_some())?;
            find_in(tables(netlist, user)?.1, key, netlist.models[*id].dialect)
        }
    }
}

/// Refuses a target, seeded in `scope`, that the steady state has no derivative by. Gives d ln T/dp.
pub fn check_differentiable(
    scope: &Scope,
    observed: &[Expr],
    timing: &Timing,
    target: &Target,
    dependence: &Dependence,
) -> Result<f64, Diagnostic> {
    let netlist = scope.netlist;
    let refuse = |why: &str| Diagnostic::new(format!("`{}` {why}", netlist.target_name(target)));
    let spec = spec_of(netlist, target, dependence);
    let change = period_change(scope, observed, timing, &dependence.parts).map_err(|sources| {
        refuse(&format!("would take {sources} out of step, so it has no periodic sensitivity"))
            .help("set the period of every source from one `.param`, and ask for that")
    })?;
    if spec.is_some_and(|spec| spec.role == Role::Period) && change == 0.0 {
        return Err(refuse("decides whether its source repeats, so it has no periodic sensitivity"));
    }
    if matches!(target, Target::Param(id) if netlist.params[*id].usage == Usage::Frozen) {
        return Err(refuse("sets an option, or is a zero that leaves a part out, so the equations do not follow it"));
    }
    let Some((owner, key)) = Owner::of(target) else { return Ok(change) };
    let given = owner.given(netlist, key).map(|expr| scope.value(expr).value);
    let absent = || refuse("is not given, and giving it changes the model").help("give it a value in the deck");
    // A semiconductor's model may give the defaults of its instances.
    if let Owner::Element(id) = owner
        && let Some(model) = netlist.elements[id].model.filter(|_| is_nonlinear_device(&netlist.elements[id]))
        && given.is_none()
        && !["M", "N"].contains(&key)
        && Owner::Model(model).given(netlist, key).is_some()
    {
        return Err(absent());
    }
    match spec.map(|spec| (spec.role, given.unwrap_or(spec.default))) {
        Some((Role::Inert | Role::Selector | Role::Omitted, _)) => {
            Err(refuse("is a flag or has no effect on the steady state"))
        }
        Some((Role::Presence | Role::Unsupported, _)) if given.is_none() => Err(absent()),
        Some((Role::DerivedFrom(other), _)) if given.is_none() && owner.given(netlist, other).is_some() => {
            Err(absent())
        }
        Some((Role::OffAtZero, 0.0)) => {
            Err(refuse("is zero, which turns its effect off").help("give it a value in the deck"))
        }
        None if given.is_none() || elements(netlist, dependence).all(|element| tables(netlist, element).is_some()) => {
            Err(refuse("is no parameter of its device"))
        }
        _ => Ok(change),
    }
}
