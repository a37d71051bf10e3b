//! From the text of an expression to its meaning: parameters, constants and the deck's own functions.

use std::f64::consts::{E, PI};

use super::hierarchy::Assignment;
use super::verbatim::is_plain_name;
use super::{Flattener, InstanceId, Outcome, Site, unknown};
use crate::read::cursor::Cursor;
use crate::read::dialect::Certainty;
use crate::read::number::Spelling;
use crate::read::syntax::{Grammar, Syntax};
use crate::read::{Formula, TOP};
use crate::{Diagnostic, Dialect, Dual, Expr, Param, limits, parse_number};

/// The arguments of the function being inlined, by name.
pub type Bound<'b> = &'b [(&'b str, Expr)];

/// Names that Xyce keeps for itself.
pub const RESERVED: [&str; 10] = ["TIME", "FREQ", "HERTZ", "VT", "TEMP", "TEMPER", "GMIN", "PI", "EXP", "CTOK"];

/// Whether Xyce takes a value without adding braces to it.
pub fn is_delimited(text: &str) -> bool {
    let is_one_word = Cursor::new(text).value() == Some(text);
    parse_number(text).is_some() || (is_one_word && text.starts_with('{') && text.find('}') == Some(text.len() - 1))
}

fn braced(text: &str) -> String {
    if is_delimited(text) { text.to_owned() } else { format!("{{{text}}}") }
}

impl<'a> Flattener<'a> {
    pub(super) fn parse<T>(&self, read: impl FnOnce(Grammar) -> T) -> T {
        let is_xor = self.deck.certainty == Certainty::Certain && self.deck.dialect != Dialect::Ngspice;
        let is_function = |name: &str| self.deck.function_names.contains(name);
        read(Grammar {
            caret_is_power: !is_xor || self.measures.is_some(),
            powers_from_right: self.deck.dialect == Dialect::Xyce,
            is_function: &is_function,
        })
    }

    /// The meaning of a whole text, which may depend on time and on the solution.
    pub(super) fn expression(&mut self, site: Site<'a>, text: &str) -> Outcome<Expr> {
        self.piece.rewritten |= !is_delimited(text);
        self.undelimited(site, text)
    }

    pub(super) fn undelimited(&mut self, site: Site<'a>, text: &str) -> Outcome<Expr> {
        let syntax = self.parse(|grammar| grammar.whole(text));
        syntax.and_then(|syntax| self.meaning(site, &syntax, &[])).map_err(|error| error.or_at(site.place))
    }

    /// The meaning of the longest expression that comes next, which may hold spaces without being in braces.
    pub(super) fn formula(&mut self, site: Site<'a>, words: &mut Cursor, bound: Bound) -> Outcome<Expr> {
        let (syntax, rest) = self.parse(|grammar| grammar.prefix(words.rest))?;
        let text = words.rest[..words.rest.len() - rest.len()].trim();
        self.piece.rewritten |= !is_delimited(text);
        words.rest = rest;
        self.meaning(site, &syntax, bound)
    }

    pub(super) fn meaning(&mut self, site: Site<'a>, syntax: &Syntax, bound: Bound) -> Outcome<Expr> {
        let expr = self.resolve(site, syntax, bound)?;
        limits::TERMS.check(expr.terms())?;
        limits::NESTING.check(expr.depth())?;
        Ok(expr)
    }

    /// The value of an expression that depends on neither time nor the solution.
    pub(super) fn value_of(&self, expr: &Expr) -> Option<f64> {
        let param =
            |id: crate::ParamId| Dual::constant(self.netlist.params.get(id).map_or(f64::NAN, |param| param.value));
        if expr.varies() { None } else { expr.constant(&param).map(|dual| dual.value) }
    }

    /// The value of what must be a finite constant.
    pub(super) fn require_constant(&self, expr: &Expr, what: &str) -> Outcome<f64> {
        let is_undefined = |inner: &Expr| match inner {
            Expr::Unary(function, argument) => self.value_of(argument).is_some_and(|at| !function.is_defined_at(at)),
            _ => false,
        };
        match self.value_of(expr) {
            None => Err(Diagnostic::new(format!("`{what}` must not depend on time or on the solution here"))),
            Some(value) if !value.is_finite() => Err(Diagnostic::new(format!("`{what}` is not a finite number"))),
            // LTspice takes the real part.
            Some(_)
                if self.deck.dialect != Dialect::Ltspice
                    && !expr.any(|inner| matches!(inner, Expr::If(_)))
                    && expr.any(is_undefined) =>
            {
                Err(Diagnostic::new(format!("`{what}` takes a function outside its domain")))
            }
            Some(value) => Ok(value),
        }
    }

    pub(super) fn constant(&mut self, site: Site<'a>, text: &str) -> Outcome<Expr> {
        let expr = self.expression(site, text)?;
        self.require_constant(&expr, text).map(|_| expr)
    }

    pub(super) fn number(&mut self, site: Site<'a>, text: &str) -> Outcome<f64> {
        let expr = self.expression(site, text)?;
        self.require_constant(&expr, text)
    }

    /// Makes a constant a parameter, so that a sensitivity can be taken to it by this name.
    pub(super) fn named(&mut self, site: Site, name: String, expr: Expr) -> Outcome<Expr> {
        self.spend(name.len())?;
        let value = self.require_constant(&expr, &name).map_err(|error| error.or_at(site.place))?;
        self.netlist.params.push(Param { name, expr, value, place: site.place.clone() });
        Ok(Expr::Param(self.netlist.params.last_idx()))
    }

    pub(super) fn spend_terms(&mut self, terms: usize) -> Outcome {
        limits::TERMS.check(terms)?;
        self.spent.terms += terms;
        limits::ALL_TERMS.check(self.spent.terms)
    }

    pub(super) fn resolve(&mut self, site: Site<'a>, syntax: &Syntax, bound: Bound) -> Outcome<Expr> {
        self.spend_terms(1)?;
        limits::REFERENCE_DEPTH.check(self.spent.depth)?;
        self.spent.depth += 1;
        let expr = match syntax {
            Syntax::Number(number) => {
                let is_million = number.spelling == Spelling::TimesX && self.deck.dialect == Dialect::Xyce;
                self.piece.rewritten |= number.spelling != Spelling::Common && !is_million;
                Ok(Expr::Number(if is_million { number.value * 1e6 } else { number.value }))
            }
            Syntax::Name(name) => match bound.iter().find(|argument| argument.0 == name) {
                Some((_, argument)) => self.spend_terms(argument.terms()).map(|()| argument.clone()),
                None => self.name(site, name),
            },
            Syntax::Text(text) => Err(Diagnostic::new(format!("expected a value, found the text \"{text}\""))),
            Syntax::Probe(kind, names) => self.probe(site, kind, names),
            Syntax::Call(name, arguments) => self.call(site, name, arguments, bound),
        };
        self.spent.depth -= 1;
        expr
    }

    fn name(&mut self, site: Site<'a>, name: &str) -> Outcome<Expr> {
        let defines = |instance: &super::Instance| {
            instance.given.contains_key(name)
                || instance.defaults.contains_key(name)
                || instance.definition.params.contains_key(name)
        };
        // In `.subckt s a b r={r}`, the second `r` is the one outside.
        let shadowing =
            self.resolving.last().filter(|open| open.1 == name && open.0 == site.instance).map(|open| open.0);
        let outer = self.owner(site.instance, |id, instance| Some(id) != shadowing && defines(instance));
        self.piece.rewritten |= shadowing.is_some();
        if let Some(owner) = outer.or(shadowing).filter(|_| name != "TIME") {
            return self.param(owner, name);
        }
        if let Some(&Assignment { text, site }) = self.options.stepped.get(name) {
            self.rewrite();
            return self.undelimited(site, text);
        }
        let celsius = self.netlist.settings.temperature;
        self.piece.rewritten |= !matches!(name, "TIME" | "PI" | "TEMP" | "VT" | "GMIN");
        Ok(Expr::Number(match (name, self.deck.dialect) {
            ("TIME", _) => return Ok(Expr::Time),
            ("PI", _) => PI,
            ("TEMP" | "TEMPER", _) => celsius,
            ("VT", _) => (celsius + 273.15) * 1.3806226e-23 / 1.6021918e-19,
            ("GMIN", _) => self.netlist.settings.gmin,
            ("EXP", _) | ("E", Dialect::Ltspice | Dialect::Ngspice) => E,
            ("BOLTZ", _) | ("K", Dialect::Ltspice) => 1.3806503e-23,
            ("ECHARGE", _) | ("Q", Dialect::Ltspice) => 1.602176462e-19,
            ("CTOK", _) => 273.15,
            ("KELVIN", _) => -273.15,
            ("TRUE", _) => 1.0,
            ("FALSE", _) => 0.0,
            _ => {
                return Err(unknown(
                    "parameter",
                    name,
                    self.callers(site.instance).flat_map(|id| self.instances[id].param_names()),
                ));
            }
        }))
    }

    /// Runs `read` on a parameter or a function, unless that is already being read.
    fn guarded(
        &mut self,
        owner: InstanceId,
        name: &str,
        read: impl FnOnce(&mut Self) -> Outcome<Expr>,
    ) -> Outcome<Expr> {
        if let Some(start) = self.resolving.iter().position(|open| open.0 == owner && open.1 == name) {
            let cycle: Vec<_> = self.resolving[start..].iter().map(|open| open.1.as_str()).chain([name]).collect();
            return Err(Diagnostic::new(format!("`{name}` refers to itself: {}", cycle.join(" -> "))));
        }
        self.resolving.push((owner, name.to_owned()));
        let expr = read(self);
        self.resolving.pop();
        expr
    }

    /// A parameter of an instance. One that depends on time or on the solution is inlined.
    fn param(&mut self, owner: InstanceId, name: &str) -> Outcome<Expr> {
        let instance = &self.instances[owner];
        let known = instance.params.get(name).cloned();
        let local = instance.definition.params.get(name);
        let local = local
            .map(|formula| Assignment { text: &formula.text, site: Site { instance: owner, place: &formula.place } });
        let default = instance.defaults.get(name).copied();
        let assignment = instance.given.get(name).copied().or(local).or(default);
        let Assignment { text, site } = assignment.ok_or_else(|| unknown("parameter", name, []))?;
        let is_odd = !is_plain_name(name) || RESERVED.contains(&name) || (local.is_some() && default.is_some());
        let read = |this: &mut Self| {
            this.spend_text(text.len())?;
            let expr = this.guarded(owner, name, |this| {
                if owner == TOP { this.undelimited(site, text) } else { this.expression(site, text) }
            })?;
            this.piece.rewritten |= is_odd || expr.varies();
            if expr.varies() {
                Ok(expr)
            } else {
                this.named(site, format!("{}{name}", this.instances[owner].prefix), expr)
            }
        };
        let known = known.unwrap_or_else(|| {
            let known = if owner == TOP {
                let (expr, piece) = self.trace(&format!(".PARAM {name}={}", braced(text)), read);
                if let Ok(Expr::Param(id)) = expr {
                    self.source.params.insert(id, piece);
                }
                expr.map(|expr| (expr, Some(piece)))
            } else {
                read(self).map(|expr| (expr, None))
            };
            self.instances[owner].params.insert(name.to_owned(), known.clone());
            known
        });
        let (expr, piece) = known?;
        piece.into_iter().for_each(|piece| self.need(piece));
        self.spend_terms(expr.terms()).map(|()| expr)
    }

    /// The deck's own parameters can be named even if the circuit does not use them.
    pub(super) fn resolve_unused_params(&mut self) {
        let params = self.deck.definitions[TOP].params.iter();
        let mut own: Vec<_> = params.filter(|(_, formula)| formula.place.file == self.deck.file).collect();
        own.sort_by_key(|(name, formula)| (formula.place.line, *name));
        let mut failures = 0;
        for (name, _) in own {
            if failures < limits::MESSAGES
                && !self.instances[TOP].params.contains_key(name)
                && let Err(error) = self.param(TOP, name)
            {
                failures += if limits::is_limit(&error) { limits::MESSAGES } else { 1 };
                self.warnings.add(Diagnostic {
                    message: format!("{}, in the unused parameter `{name}`", error.message),
                    ..error
                });
            }
        }
    }

    fn call(&mut self, site: Site<'a>, name: &str, arguments: &[Syntax], bound: Bound) -> Outcome<Expr> {
        let is_own = self.deck.function_names.contains(name);
        let owner = is_own
            .then(|| self.owner(site.instance, |_, instance| instance.definition.functions.contains_key(name)))
            .flatten();
        let function =
            owner.and_then(|owner| Some((owner, self.instances[owner].definition.functions.get_key_value(name)?)));
        let is_inside_itself = self.resolving.last().is_some_and(|open| open.1.strip_suffix("()") == Some(name));
        let Some((owner, (name, formula))) =
            function.filter(|_| !(is_inside_itself && super::functions::is_builtin(name)))
        else {
            return self.builtin(site, name, arguments, bound);
        };
        let Formula { arguments: names, text, place } = formula;
        if names.len() != arguments.len() {
            return Err(Diagnostic::new(format!("`{name}` takes {} arguments, not {}", names.len(), arguments.len())));
        }
        let mut inner = Vec::new();
        for (name, argument) in names.iter().zip(arguments) {
            inner.push((name.as_str(), self.resolve(site, argument, bound)?));
        }
        if owner == TOP {
            self.need_shared(('F', name), |_| {
                vec![format!(".FUNC {name}({}) {{{}}}", names.join(","), text.trim_matches(['{', '}']))]
            });
        }
        let is_odd = super::functions::is_builtin(name)
            || names.is_empty()
            || names.iter().any(|name| RESERVED.contains(&name.as_str()));
        self.piece.rewritten |=
            is_odd || !is_delimited(text) || (owner != TOP && !place.text.to_ascii_uppercase().starts_with(".FUNC "));
        self.spend_text(text.len())?;
        // Its free names are those of the caller, as in the simulators, which paste its text in.
        let body = Site { instance: site.instance, place };
        self.guarded(owner, &format!("{name}()"), |this| {
            let syntax = this.parse(|grammar| grammar.whole(text));
            syntax.and_then(|syntax| this.meaning(body, &syntax, &inner)).map_err(|error| error.or_at(place))
        })
    }
}
