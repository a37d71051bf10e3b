//! Transfer functions: ratios of polynomials in s and in delays exp(−s·T), whose coefficients are expressions.
//!
//! Factors stay apart as they were written, since a product of low orders is better conditioned than its expansion.

use crate::diagnostic::Outcome;
use crate::{Binary, Diagnostic, Expr, Function, limits};

/// The value of a constant, to branch on or to scale by.
pub type Nominal<'a> = &'a dyn Fn(&Expr) -> f64;

/// What stands for s while an expression is read.
pub fn variable() -> Expr {
    Expr::Ddt(Box::new(1.0.into()))
}

/// coefficient · s^power · exp(−s·delay)
#[derive(Clone, Debug, PartialEq)]
pub struct Term {
    pub coefficient: Expr,
    pub power: i32,
    pub delay: Expr,
}

impl Term {
    pub fn new(coefficient: impl Into<Expr>, power: i32) -> Self {
        Self { coefficient: coefficient.into(), power, delay: 0.0.into() }
    }

    pub fn is_delayed(&self) -> bool {
        self.delay != 0.0.into()
    }

    fn times(&self, other: &Self) -> Self {
        Self {
            coefficient: self.coefficient.clone() * other.coefficient.clone(),
            power: self.power + other.power,
            delay: self.delay.clone() + other.delay.clone(),
        }
    }

    /// This term over s^power · exp(−s·delay).
    fn without(self, power: i32, delay: &Expr) -> Self {
        let delay = if self.delay == *delay { 0.0.into() } else { self.delay - delay.clone() };
        Self { power: self.power - power, delay, ..self }
    }
}

/// A sum of terms, no two of the same power and delay.
#[derive(Clone, Debug, PartialEq)]
pub struct Polynomial(pub Vec<Term>);

impl Polynomial {
    pub fn power_of_s(power: i32) -> Self {
        Self(vec![Term::new(1.0, power)])
    }

    fn sum(terms: impl IntoIterator<Item = Term>) -> Outcome<Self> {
        let mut sum: Vec<Term> = Vec::new();
        for term in terms {
            limits::ORDER.check(term.power.unsigned_abs() as usize)?;
            match sum.iter_mut().find(|known| known.power == term.power && known.delay == term.delay) {
                Some(known) => known.coefficient = known.coefficient.clone() + term.coefficient,
                None => sum.push(term),
            }
            limits::TRANSFER_TERMS.check(sum.iter().map(|term| term.coefficient.terms() + term.delay.terms()).sum())?;
        }
        sum.retain(|term| term.coefficient != 0.0.into());
        sum.sort_by_key(|term| term.power);
        Ok(Self(sum))
    }

    pub fn times(&self, other: &Self) -> Outcome<Self> {
        Self::sum(self.0.iter().flat_map(|own| other.0.iter().map(|other| own.times(other))))
    }

    pub fn degree(&self) -> i32 {
        self.0.iter().map(|term| term.power).max().unwrap_or(0)
    }
}

/// lead · Π zeros / Π poles. The lowest power and the shortest delay in each factor are zero.
#[derive(Clone, Debug)]
pub struct Transfer {
    pub lead: Term,
    pub zeros: Vec<Polynomial>,
    pub poles: Vec<Polynomial>,
}

impl From<Term> for Transfer {
    fn from(lead: Term) -> Self {
        Self { lead, zeros: Vec::new(), poles: Vec::new() }
    }
}

fn not_rational(what: &str) -> Diagnostic {
    Diagnostic::new(format!("this transfer function is not a ratio of polynomials in `s` and `exp(-s*T)`: {what}"))
        .help("approximate it by poles and zeros over the frequencies that matter; for a lossy line, use an `O` card")
}

/// Removes the factors that both lists have, and gives them.
fn take_common(first: &mut Vec<Polynomial>, second: &mut Vec<Polynomial>) -> Vec<Polynomial> {
    let is_shared =
        |factor: &mut Polynomial| second.iter().position(|other| other == factor).map(|at| second.remove(at)).is_some();
    first.extract_if(.., is_shared).collect()
}

impl Transfer {
    /// The meaning of an expression in which [`variable`] stands for s.
    pub fn of(expr: &Expr, nominal: Nominal) -> Outcome<Self> {
        let of = |expr: &Expr| Self::of(expr, nominal);
        match expr {
            _ if !expr.varies() => Ok(Term::new(expr.clone(), 0).into()),
            _ if *expr == variable() => Ok(Term::new(1.0, 1).into()),
            Expr::Unary(Function::Negate, inner) => Ok(of(inner)?.negated()),
            Expr::Unary(Function::Exp, inner) => of(inner)?.exponential(),
            Expr::Unary(Function::Sqrt, _) => Err(not_rational("it takes a square root")),
            Expr::Binary(Binary::Add, inner) => of(&inner[0])?.plus(of(&inner[1])?, nominal),
            Expr::Binary(Binary::Subtract, inner) => of(&inner[0])?.plus(of(&inner[1])?.negated(), nominal),
            Expr::Binary(Binary::Multiply, inner) => of(&inner[0])?.times(of(&inner[1])?),
            Expr::Binary(Binary::Divide, inner) => of(&inner[0])?.times(of(&inner[1])?.inverse()),
            Expr::Binary(Binary::Power, inner) if !inner[1].varies() => of(&inner[0])?.power(nominal(&inner[1])),
            // As in `e**(-s*T)`.
            Expr::Binary(Binary::Power, inner) if !inner[0].varies() && nominal(&inner[0]) > 0.0 => {
                of(&(inner[1].clone() * inner[0].clone().apply(Function::Ln)))?.exponential()
            }
            Expr::If(inner) if !inner[0].varies() => of(&inner[if nominal(&inner[0]) != 0.0 { 1 } else { 2 }]),
            Expr::Time | Expr::Voltage(..) | Expr::Current(_) => Err(not_rational("it depends on time or on a signal")),
            _ => Err(not_rational("it takes another function of `s`")),
        }
    }

    /// The polynomial with these coefficients, in rising powers.
    pub fn polynomial(coefficients: &[Expr], nominal: Nominal) -> Outcome<Self> {
        let terms = coefficients.iter().zip(0..).map(|(coefficient, power)| Term::new(coefficient.clone(), power));
        Ok(Self::factored(Polynomial::sum(terms)?, nominal))
    }

    /// Takes the lowest power and the shortest delay out of a polynomial.
    fn factored(Polynomial(terms): Polynomial, nominal: Nominal) -> Self {
        let shortest = terms.iter().map(|term| &term.delay).min_by(|a, b| nominal(a).total_cmp(&nominal(b)));
        match (&terms[..], shortest.cloned()) {
            ([only], _) => only.clone().into(),
            ([lowest, ..], Some(delay)) => {
                let power = lowest.power;
                let zeros = vec![Polynomial(terms.into_iter().map(|term| term.without(power, &delay)).collect())];
                Self { lead: Term { coefficient: 1.0.into(), power, delay }, zeros, poles: Vec::new() }
            }
            _ => Term::new(0.0, 0).into(),
        }
    }

    fn negated(self) -> Self {
        Self { lead: Term { coefficient: -self.lead.coefficient, ..self.lead }, ..self }
    }

    pub fn inverse(self) -> Self {
        let Term { coefficient, power, delay } = self.lead;
        let lead = Term { coefficient: Expr::from(1.0) / coefficient, power: -power, delay: -delay };
        Self { lead, zeros: self.poles, poles: self.zeros }
    }

    pub fn times(mut self, other: Self) -> Outcome<Self> {
        self.lead = self.lead.times(&other.lead);
        self.zeros.extend(other.zeros);
        self.poles.extend(other.poles);
        take_common(&mut self.zeros, &mut self.poles);
        for factors in [&self.zeros, &self.poles] {
            let order = factors.iter().map(|factor| factor.degree().max(1)).sum::<i32>() + self.lead.power.abs();
            limits::ORDER.check(order as usize)?;
        }
        limits::TRANSFER_TERMS.check(self.lead.coefficient.terms() + self.lead.delay.terms())?;
        Ok(self)
    }

    fn power(self, exponent: f64) -> Outcome<Self> {
        if exponent.fract() != 0.0 {
            return Err(not_rational(&format!("it takes the power {exponent}")));
        }
        limits::ORDER.check(exponent.abs() as usize)?;
        let base = if exponent < 0.0 { self.inverse() } else { self };
        (0..exponent.abs() as usize).try_fold(Term::new(1.0, 0).into(), |product: Self, _| product.times(base.clone()))
    }

    /// The numerator, multiplied out with some more factors.
    fn expanded(&self, more: &[Polynomial]) -> Outcome<Polynomial> {
        let lead = Polynomial(vec![self.lead.clone()]);
        self.zeros.iter().chain(more).try_fold(lead, |product, factor| product.times(factor))
    }

    /// Over the least common denominator, so that no pole appears twice: a second integrator would be free to drift.
    fn plus(mut self, mut other: Self, nominal: Nominal) -> Outcome<Self> {
        let zeros = take_common(&mut self.zeros, &mut other.zeros);
        let shared = take_common(&mut self.poles, &mut other.poles);
        let terms = self.expanded(&other.poles)?.0.into_iter().chain(other.expanded(&self.poles)?.0);
        let rest = Self { lead: Term::new(1.0, 0), zeros, poles: [shared, self.poles, other.poles].concat() };
        Self::factored(Polynomial::sum(terms)?, nominal).times(rest)
    }

    /// exp(a + b·s) is a gain and the delay −b.
    fn exponential(self) -> Outcome<Self> {
        let mut lead = Term::new(1.0, 0);
        for term in self.expanded(&[])?.0 {
            match term.power {
                0 if !term.is_delayed() && self.poles.is_empty() => {
                    lead.coefficient = term.coefficient.apply(Function::Exp);
                }
                1 if !term.is_delayed() && self.poles.is_empty() => lead.delay = -term.coefficient,
                _ => return Err(not_rational("an exponent is not linear in `s`")),
            }
        }
        Ok(lead.into())
    }
}
