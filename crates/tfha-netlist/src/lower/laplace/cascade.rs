//! Splits a transfer function into a cascade of sections, each of which is one differential equation.

use super::transfer::{Nominal, Polynomial, Term, Transfer};
use crate::Function;
use crate::diagnostic::Outcome;

/// The leak of a moving average's integrator, in units of its window. Half of it is the relative error.
const LEAK: f64 = 1e-4;

pub struct Section {
    pub numerator: Polynomial,
    pub denominator: Polynomial,
}

impl Section {
    fn new(numerator: Polynomial, denominator: Polynomial) -> Self {
        Self { numerator, denominator }
    }

    /// How many more zeros it can take and still be proper.
    fn room(&self) -> i32 {
        self.denominator.degree() - self.numerator.degree()
    }

    /// For each power up to the denominator's degree, about the size of its coefficient there. One that is zero
    /// follows from its neighbours, or for a plain integrator from the angular frequency `unity` at which its gain is 1.
    pub fn scales(&self, unity: f64, nominal: Nominal) -> Vec<f64> {
        let size = |power: i32| -> f64 {
            let terms = self.denominator.0.iter().filter(|term| term.power == power);
            terms.map(|term| nominal(&term.coefficient).abs()).sum()
        };
        let powers = 0..=self.denominator.degree();
        let known: Vec<(i32, f64)> =
            powers.clone().map(|power| (power, size(power))).filter(|own| own.1 > 0.0).collect();
        let scale = |power: i32| {
            let next = known.partition_point(|own| own.0 < power).min(known.len().saturating_sub(1)).max(1);
            match (known.get(next - 1), known.get(next)) {
                (Some(&(low, a)), Some(&(high, b))) => a * (b / a).powf(f64::from(power - low) / f64::from(high - low)),
                (Some(&(only, a)), None) => a * unity.powi(only - power),
                _ => 1.0,
            }
        };
        powers.map(scale).collect()
    }
}

/// In a moving average (1 − exp(−s·T))/s the zero at s = 0 hides the pole there, and an integrator would keep whatever
/// it started with. With s + λ for s in both, it forgets that. Gives the damped numerator and the pole s + λ.
fn moving_average(factor: &Polynomial, nominal: Nominal) -> Option<[Polynomial; 2]> {
    let coefficients = || factor.0.iter().map(|term| nominal(&term.coefficient));
    let vanishes = coefficients().sum::<f64>().abs() <= 1e-12 * coefficients().map(f64::abs).sum::<f64>();
    let window = factor.0.iter().map(|term| nominal(&term.delay)).fold(0.0, f64::max);
    if factor.degree() > 0 || !vanishes || window == 0.0 {
        return None;
    }
    let rate = LEAK / window;
    let damped = |term: &Term| {
        let coefficient = term.coefficient.clone() * (term.delay.clone() * -rate).apply(Function::Exp);
        Term { coefficient, ..term.clone() }
    };
    Some([Polynomial(factor.0.iter().map(damped).collect()), Polynomial(vec![Term::new(rate, 0), Term::new(1.0, 1)])])
}

/// The sections, from the input to the output, of all but the lead's coefficient and delay. Only the last can be
/// improper, and only if the whole is.
pub fn sections(transfer: &Transfer, nominal: Nominal) -> Outcome<Vec<Section>> {
    let one = || Polynomial::power_of_s(0);
    let (mut power, mut poles) = (transfer.lead.power, transfer.poles.clone());
    let (combs, mut zeros): (Vec<_>, Vec<_>) = transfer.zeros.iter().cloned().partition(|zero| zero.degree() == 0);
    let mut first = Vec::new();
    for mut comb in combs {
        if let Some([damped, pole]) = moving_average(&comb, nominal).filter(|_| power < 0) {
            (comb, power) = (damped, power + 1);
            poles.insert(0, pole);
        }
        first.push(Section::new(comb, one()));
    }
    if power < 0 {
        let slowest = poles.pop().unwrap_or_else(one);
        poles.push(slowest.times(&Polynomial::power_of_s(-power))?);
    }
    zeros.extend((0..power).map(|_| Polynomial::power_of_s(1)));
    zeros.sort_by_key(|zero| -zero.degree());

    let mut sections: Vec<Section> = poles.into_iter().map(|pole| Section::new(one(), pole)).collect();
    for zero in zeros {
        let fitting = sections.iter().position(|section| section.room() >= zero.degree());
        let mut section = fitting.map_or_else(|| Section::new(one(), one()), |at| sections.remove(at));
        while section.room() < zero.degree()
            && let Some(at) = sections.iter().position(|other| other.room() > 0)
        {
            let Section { numerator, denominator } = sections.remove(at);
            section = Section::new(section.numerator.times(&numerator)?, section.denominator.times(&denominator)?);
        }
        section.numerator = section.numerator.times(&zero)?;
        sections.push(section);
    }
    sections.sort_by_key(|section| section.room() < 0);
    first.extend(sections);
    Ok(first)
}
