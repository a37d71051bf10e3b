//! Expressions in a simulator's syntax, using only forms whose meaning there is ours.

use super::names::WrittenNames;
use super::options::Simulator;
use crate::{Binary, Expr, Function, GROUND};

/// The shortest text that reads back as the same number.
pub fn number(value: f64) -> String {
    let value = value.clamp(-1e300, 1e300);
    if value == 0.0 || (1e-3..1e6).contains(&value.abs()) { format!("{}", value + 0.0) } else { format!("{value:e}") }
}

#[derive(Clone, Copy)]
pub struct Printer<'a>(pub &'a WrittenNames);

impl Printer<'_> {
    fn is_xyce(self) -> bool {
        self.0.simulator == Simulator::Xyce
    }

    /// A value on a card.
    pub fn value(self, expr: &Expr) -> String {
        if let Expr::Number(value) = expr { number(*value) } else { self.law(expr) }
    }

    /// The expression of a behavioural source.
    pub fn law(self, expr: &Expr) -> String {
        if self.is_xyce() { format!("{{{}}}", self.text(expr)) } else { self.text(expr) }
    }

    pub fn text(self, expr: &Expr) -> String {
        let names = self.0;
        match expr {
            Expr::Number(value) if *value < 0.0 => format!("({})", number(*value)),
            Expr::Number(value) => number(*value),
            Expr::Param(id) => names.params.get(id).cloned().unwrap_or_default(),
            Expr::Time => "TIME".to_owned(),
            Expr::Voltage(plus, minus) if plus == minus => "0".to_owned(),
            Expr::Voltage(plus, GROUND) => format!("V({})", names.nodes[*plus]),
            Expr::Voltage(GROUND, minus) => format!("(-V({}))", names.nodes[*minus]),
            Expr::Voltage(plus, minus) => format!("V({},{})", names.nodes[*plus], names.nodes[*minus]),
            Expr::Current(id) => format!("I({})", names.elements[*id]),
            Expr::Unary(function, inner) => self.unary(*function, &self.text(inner)),
            Expr::Binary(operator, inner) => self.binary(expr, *operator, inner),
            Expr::If(inner) => self.choice(&inner[0], &self.text(&inner[1]), &self.text(&inner[2])),
            Expr::Table(input, points) => self.table(input, points),
            Expr::Ddt(inner) => format!("DDT({})", self.text(inner)),
            Expr::Sdt(inner) => format!("SDT({})", self.text(inner)),
        }
    }

    fn unary(self, function: Function, x: &str) -> String {
        match function {
            Function::Negate => format!("(-{x})"),
            // Outside their domains ngspice stops, and Xyce goes on in complex numbers.
            Function::Sqrt => format!("SQRT(MAX({x},1e-300))"),
            Function::Ln => format!("LN(MAX(ABS({x}),1e-100))"),
            _ => format!("{}({x})", format!("{function:?}").to_uppercase()),
        }
    }

    fn binary(self, whole: &Expr, operator: Binary, [left, right]: &[Expr; 2]) -> String {
        if whole.is_logical() {
            return self.choice(whole, "1", "0");
        }
        let (a, b) = (self.text(left), self.text(right));
        match (operator, right) {
            (Binary::Add, _) => format!("({a}+{b})"),
            (Binary::Subtract, _) => format!("({a}-{b})"),
            (Binary::Multiply, _) => format!("({a}*{b})"),
            (Binary::Divide, _) => format!("({a}/{b})"),
            (Binary::Min, _) => format!("MIN({a},{b})"),
            (Binary::Max, _) => format!("MAX({a},{b})"),
            (Binary::Atan2, _) if self.is_xyce() => format!("ATAN2({a},{b})"),
            (Binary::Atan2, _) => format!("(2*ATAN({a}/MAX(SQRT({a}*{a}+{b}*{b})+{b},1e-300)))"),
            // ngspice's `pow` takes the magnitude of its base, and its `pwr` keeps the sign.
            (_, Expr::Number(power)) if !self.is_xyce() && power.abs() % 2.0 == 1.0 => format!("PWR({a},{b})"),
            (_, Expr::Number(power)) if !self.is_xyce() && power.fract() != 0.0 => format!("POW(MAX({a},1e-100),{b})"),
            _ => format!("POW({a},{b})"),
        }
    }

    fn choice(self, condition: &Expr, then: &str, otherwise: &str) -> String {
        let compared =
            |symbol: &str, [left, right]: &[Expr; 2]| format!("{}{symbol}{}", self.text(left), self.text(right));
        let test = match condition {
            Expr::Binary(Binary::Greater, inner) => compared(">", inner),
            Expr::Binary(Binary::GreaterOrEqual, inner) => compared(">=", inner),
            Expr::Binary(Binary::Equal, inner) => compared("==", inner),
            other if other.is_logical() => format!("{}>0.5", self.text(other)),
            other => format!("{}!=0", self.text(other)),
        };
        if self.is_xyce() {
            format!("IF({test},{then},{otherwise})")
        } else {
            format!("(({test}) ? ({then}) : ({otherwise}))")
        }
    }

    fn table(self, input: &Expr, points: &[(Expr, Expr)]) -> String {
        let is_strict = points.len() > 1 && points.windows(2).all(|pair| pair[0].0 != pair[1].0);
        // Xyce's `TABLE` has wrong slopes, on which its Newton iteration can stall for ever.
        let is_safe = is_strict && !(self.is_xyce() && input.depends_on_solution());
        let (true, Some(first), Some(last)) = (is_safe, points.first(), points.last()) else {
            return self.text(&input.ramps(points));
        };
        let list: Vec<_> = points.iter().flat_map(|(x, y)| [self.value(x), self.value(y)]).collect();
        if self.is_xyce() {
            return format!("TABLE({},{})", self.text(input), list.join(","));
        }
        format!("PWL(MIN(MAX({},{}),{}),{})", self.text(input), self.text(&first.0), self.text(&last.0), list.join(","))
    }
}
