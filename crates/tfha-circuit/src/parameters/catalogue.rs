//! The parameters of a netlist, and the names and patterns that select them.

use std::collections::{HashMap, HashSet};

use tfha_netlist::{Diagnostic, Diagnostics, Expr, Hint, Kind, Netlist, ParamId, Target, name_on_sheet};

use super::dependents::{Dependence, Dependents};
use super::differentiable::{check_differentiable, spec_of};
use super::plan::Plan;
use crate::devices::{cards, main_key, tables};
use crate::mna::{Offsets, Owner, PartId, Scope, find, specs};

/// A value that a sensitivity can be taken to.
#[derive(Clone, Debug, PartialEq)]
pub struct Parameter {
    pub target: Target,
    /// In Xyce's spelling: `R1:R`, `QN:BF`, `DUTY`.
    pub name: String,
    pub nominal: f64,
    /// Empty for a pure number, or where it is not known.
    pub unit: &'static str,
    /// Whether it is the value of an R, L or C of the deck.
    pub default: bool,
    /// Whether it reaches a device that only Xyce can evaluate.
    pub foreign: bool,
}

const LIST_THEM: &str = "list the deck's parameters";

/// Everything that has a name, whether or not it has a derivative.
struct Catalogue<'a> {
    netlist: &'a Netlist,
    dependents: Dependents,
    trial: Plan,
    /// What the deck gives, in its order.
    given: Vec<(String, Target)>,
    by_name: HashMap<String, usize>,
    owners: HashMap<&'a str, Vec<Owner>>,
}

impl<'a> Catalogue<'a> {
    fn new(netlist: &'a Netlist) -> Self {
        let elements = netlist.elements.iter_enumerated().filter(|(_, element)| !element.generated);
        let used: HashSet<_> = elements.clone().filter_map(|(_, element)| element.model).collect();
        let models = netlist.models.iter_enumerated().filter(|(id, _)| used.contains(id));
        let named = (elements.map(|(id, element)| (element.name.as_str(), Owner::Element(id))))
            .chain(models.map(|(id, model)| (model.name.as_str(), Owner::Model(id))));
        let (mut owners, mut targets) = (HashMap::<_, Vec<_>>::new(), Vec::new());
        for (name, owner) in named {
            owners.entry(name).or_default().push(owner);
            targets.extend(owner.values(netlist).iter().map(|(key, _)| owner.target(key)));
        }
        // A value that others follow, as default edges do a pulse's width, is a param of its own name.
        let params: HashSet<_> = netlist.params.iter().map(|param| &param.name).collect();
        targets.retain(|target| !params.contains(&netlist.target_name(target)));
        targets.extend(netlist.params.indices().map(Target::Param));
        let given: Vec<_> = targets.into_iter().map(|target| (netlist.target_name(&target), target)).collect();
        let by_name = given.iter().enumerate().rev().map(|(index, (name, _))| (name.clone(), index)).collect();
        Self { netlist, dependents: Dependents::new(netlist, &[]), trial: Plan::trial(netlist), given, by_name, owners }
    }

    fn describe(&self, target: &Target, dependence: &Dependence) -> Result<Parameter, Diagnostic> {
        let netlist = self.netlist;
        let scope = Scope::seeded(netlist, target, &dependence.params);
        check_differentiable(&scope, &[], &self.trial.timing, target, dependence)?;
        let spec = spec_of(netlist, target, dependence);
        let nominal = match (target, Owner::of(target).and_then(|(owner, key)| owner.given(netlist, key))) {
            (Target::Param(id), _) => netlist.params[*id].value,
            (_, Some(expr)) => scope.value(expr).value,
            (_, None) => spec.map_or(0.0, |spec| spec.default),
        };
        let default = matches!(target, Target::Instance(id, key) if {
            let element = &netlist.elements[*id];
            matches!(element.kind, Kind::Resistor | Kind::Capacitor | Kind::Inductor) && main_key(element) == Some(key)
        });
        let unit =
            if let Target::Param(id) = target { self.unit_of(*id, dependence) } else { spec.map(|spec| spec.unit) };
        Ok(Parameter {
            target: target.clone(),
            name: netlist.target_name(target),
            nominal,
            unit: unit.unwrap_or(""),
            default,
            foreign: dependence.parts.iter().any(|&part| self.trial.is_delegated(part)),
        })
    }

    /// Whether parts that are sound as they stand have no derivative by a target.
    fn breaks_down(&self, target: &Target, dependence: &Dependence) -> bool {
        let is_sound = |&id: &PartId| self.trial.make(&Scope::nominal(self.netlist), id, Offsets::default()).is_ok();
        self.trial.moved(target, dependence, |_| Offsets::default()).is_err() && dependence.parts.iter().all(is_sound)
    }

    /// The unit of the first value that is nothing but this param.
    fn unit_of(&self, param: ParamId, dependence: &Dependence) -> Option<&'static str> {
        let mut aliases = HashSet::from([param]);
        let is_alias = |aliases: &HashSet<_>, expr: &Expr| matches!(expr, Expr::Param(id) if aliases.contains(id));
        for &id in &dependence.params {
            if is_alias(&aliases, &self.netlist.params[id].expr) {
                aliases.insert(id);
            }
        }
        let settings = &self.netlist.settings;
        if is_alias(&aliases, &settings.temperature) || is_alias(&aliases, &settings.nominal_temperature) {
            return Some("°C");
        }
        dependence.parts.iter().filter_map(|part| cards(self.netlist, part.element(self.netlist)?)).flatten().find_map(
            |(owner, table)| {
                let (key, _) = owner.values(self.netlist).iter().find(|(_, expr)| is_alias(&aliases, expr))?;
                Some(find(table, key)?.unit)
            },
        )
    }

    /// The given parameters that the circuit uses and has a derivative by, among those that pass the test.
    fn listed(&self, wanted: impl Fn(&str, &Target) -> bool) -> Vec<Parameter> {
        let wanted = self.given.iter().filter(|(name, target)| wanted(name, target));
        let dependences = wanted.map(|(_, target)| (target, self.dependents.of(target)));
        let used = dependences
            .filter(|(target, dependence)| !dependence.parts.is_empty() && !self.breaks_down(target, dependence));
        used.filter_map(|(target, dependence)| self.describe(target, &dependence).ok()).collect()
    }

    /// Whether a target is the circuit's temperature or the nominal one, and no `.param` of the deck. Only its own
    /// name selects it.
    fn is_setting(&self, target: &Target) -> bool {
        let Target::Param(id) = *target else { return false };
        let (settings, card) = (&self.netlist.settings, self.netlist.params[id].place.text.to_ascii_uppercase());
        [&settings.temperature, &settings.nominal_temperature].contains(&&Expr::Param(id)) && !card.contains("PARAM ")
    }

    /// The element's name, if a target is its main value.
    fn short_name(&self, target: &Target) -> Option<&str> {
        let Target::Instance(id, key) = target else { return None };
        let element = &self.netlist.elements[*id];
        (main_key(element) == Some(key)).then_some(&element.name)
    }

    /// Every parameter in the tables of the elements and models of this name, given or not.
    fn tabled(&self, owner_name: &str) -> Vec<Target> {
        let elements = &self.netlist.elements;
        let table_of = |owner| match owner {
            Owner::Element(id) => Some(tables(self.netlist, &elements[id])?.0),
            Owner::Model(id) => Some(tables(self.netlist, elements.iter().find(|user| user.model == Some(id))?)?.1),
        };
        let owners = self.owners.get(owner_name).into_iter().flatten();
        owners
            .flat_map(|&owner| table_of(owner).into_iter().flat_map(specs).map(move |spec| owner.target(spec.key)))
            .collect()
    }

    /// The given parameter that a schematic shows under this name.
    fn on_sheet(&self, name: &str) -> Option<Target> {
        let is_meant = |(own, target): &&(String, Target)| {
            self.short_name(target).into_iter().chain([own.as_str()]).any(|own| name_on_sheet(own) == name)
        };
        self.given.iter().find(is_meant).map(|(_, target)| target.clone())
    }

    fn named(&self, name: &str) -> Result<Target, Diagnostic> {
        let siblings = || self.tabled(name.rsplit_once(':').map_or(name, |(owner, _)| owner));
        let target = (self.by_name.get(name).map(|&index| self.given[index].1.clone()))
            .or_else(|| self.tabled(name).into_iter().find(|target| self.short_name(target).is_some()))
            .or_else(|| siblings().into_iter().find(|target| self.netlist.target_name(target) == name))
            .or_else(|| self.on_sheet(name));
        if let Some(target) = target {
            return Ok(target);
        }
        let missing = Diagnostic::new(format!("there is no parameter `{name}`"));
        let own = self.listed(|listed, _| listed.strip_prefix(name).is_some_and(|key| key.starts_with(':')));
        if !own.is_empty() {
            let names: Vec<_> = own.iter().take(8).map(|parameter| format!("`{}`", parameter.name)).collect();
            return Err(missing.help(format!("name one of its values, such as {}", names.join(", "))));
        }
        let siblings: Vec<_> = siblings().iter().map(|target| self.netlist.target_name(target)).collect();
        let given = self.given.iter().flat_map(|(name, target)| self.short_name(target).into_iter().chain([&**name]));
        Err(missing
            .help(LIST_THEM)
            .hint(Hint::ParameterList)
            .suggest(name, given.chain(siblings.iter().map(String::as_str))))
    }

    fn matching(&self, pattern: &str) -> Result<Vec<Parameter>, Diagnostic> {
        if pattern == "ALL" {
            return Ok(self
                .listed(|_, target| !self.is_setting(target))
                .into_iter()
                .filter(|parameter| !parameter.foreign)
                .collect());
        }
        if !pattern.contains(['*', '?']) {
            let target = self.named(pattern)?;
            return Ok(vec![self.describe(&target, &self.dependents.of(&target))?]);
        }
        let glob = wildmatch::WildMatch::new(pattern);
        let found = self.listed(|name, target| {
            !self.is_setting(target)
                && (glob.matches(name) || self.short_name(target).is_some_and(|short| glob.matches(short)))
        });
        if found.is_empty() {
            return Err(Diagnostic::new(format!("no parameter matches `{pattern}`"))
                .help(LIST_THEM)
                .hint(Hint::ParameterList));
        }
        Ok(found)
    }
}

/// Everything given in the deck that the steady state has a derivative by, and the temperature if anything follows it.
pub fn parameters(netlist: &Netlist) -> Vec<Parameter> {
    let catalogue = Catalogue::new(netlist);
    let is_temperature =
        |target: &Target| matches!(*target, Target::Param(id) if netlist.settings.temperature == Expr::Param(id));
    catalogue.listed(|_, target| is_temperature(target) || !catalogue.is_setting(target))
}

/// The one target that a name such as `R1`, `D1N:RS` or `DUTY` means, whether or not it has a derivative.
pub fn target_named(netlist: &Netlist, name: &str) -> Result<Target, Diagnostic> {
    Catalogue::new(netlist).named(&name.trim().to_uppercase())
}

/// The parameters that names, globs and `all` stand for, each once, in the order asked for.
pub fn select(netlist: &Netlist, patterns: &[String]) -> Result<Vec<Parameter>, Diagnostics> {
    let catalogue = Catalogue::new(netlist);
    let (mut chosen, mut seen, mut errors) = (Vec::new(), HashSet::new(), Vec::new());
    for pattern in patterns {
        match catalogue.matching(&pattern.trim().to_uppercase()) {
            Ok(found) => chosen.extend(found.into_iter().filter(|parameter| seen.insert(parameter.target.clone()))),
            Err(error) => errors.push(error),
        }
    }
    if errors.is_empty() { Ok(chosen) } else { Err(Diagnostics(errors)) }
}
