//! Reads a formula's text.

use super::{Binary, Formula, Unary};
use crate::description::formula::FUNCTIONS;
use crate::error::{Problem, Result};
use crate::limits;
use msgeo_description::checking::precedence::{
    AND, COMPARISON, NOT, OR, POWER, PRODUCT, SIGN, SUM,
};
use sdf_core::noise::Noise;

/// Binary operators and how tightly they bind. A longer spelling precedes its prefix.
const OPERATORS: &[(&str, u8)] = &[
    ("or", OR),
    ("and", AND),
    ("<=", COMPARISON),
    (">=", COMPARISON),
    ("==", COMPARISON),
    ("!=", COMPARISON),
    ("<", COMPARISON),
    (">", COMPARISON),
    ("+", SUM),
    ("-", SUM),
    ("**", POWER),
    ("*", PRODUCT),
    ("/", PRODUCT),
    ("^", POWER),
];

/// `lookup` resolves the names that are no functions.
pub(crate) fn parse(text: &str, lookup: &dyn Fn(&str) -> Result<Formula>) -> Result<Formula> {
    let mut parser = Parser { text, position: 0, nesting: 0, lookup };
    let formula = parser.expression(0)?;
    match parser.rest().chars().next() {
        None => Ok(formula),
        Some(')') => Err(parser.fault("this `)` closes nothing", "remove it, or add its `(`")),
        Some(',') => Err(parser.fault("unexpected `,`", "write decimals with a point, as in 0.5")),
        Some('%') => {
            Err(parser.fault("unexpected `%`", "write a remainder as mod(a, b), and 30 % as 0.3"))
        }
        Some(other) => Err(parser.fault(
            &format!("expected an operator, not `{other}`"),
            "join terms with + - * / ^, a comparison, `and` or `or`; write 2*x for 2x",
        )),
    }
}

struct Parser<'a> {
    text: &'a str,
    position: usize,
    nesting: usize,
    lookup: &'a dyn Fn(&str) -> Result<Formula>,
}

fn in_name(c: char) -> bool {
    c.is_alphanumeric() || c == '_'
}

impl<'a> Parser<'a> {
    fn rest(&mut self) -> &'a str {
        let rest = self.text[self.position..].trim_start();
        self.position = self.text.len() - rest.len();
        rest
    }

    fn fault(&self, message: &str, help: &str) -> Problem {
        Problem::new(message, help).within(self.text, self.position..self.position)
    }

    fn sees(&mut self, token: &str) -> bool {
        self.rest()
            .strip_prefix(token)
            .is_some_and(|after| !(token.starts_with(in_name) && after.starts_with(in_name)))
    }

    fn takes(&mut self, token: &str) -> bool {
        let seen = self.sees(token);
        self.position += if seen { token.len() } else { 0 };
        seen
    }

    fn within_limits(&self, formula: Formula) -> Result<Formula> {
        if formula.terms > limits::FORMULA_TERMS || formula.depth > 4 * limits::FORMULA_DEPTH {
            let message = format!(
                "this formula expands to over {} terms, or chains over {} operations",
                limits::FORMULA_TERMS,
                4 * limits::FORMULA_DEPTH
            );
            return Err(self.fault(&message, "shorten it, or split it into several fields"));
        }
        Ok(formula)
    }

    fn expression(&mut self, tightness: u8) -> Result<Formula> {
        self.nesting += 1;
        if self.nesting > limits::FORMULA_DEPTH {
            let message =
                format!("this formula is nested more than {} deep", limits::FORMULA_DEPTH);
            return Err(self.fault(&message, "simplify it"));
        }
        let mut left = msgeo_graph::deeper(|| self.operand())?;
        // In `a < b < c`, this is `b`.
        let mut compared: Option<Formula> = None;
        while let Some(&(operator, binding)) =
            OPERATORS.iter().find(|(operator, _)| self.sees(operator))
        {
            if binding < tightness {
                break;
            }
            self.position += operator.len();
            let right = self.expression(if binding > SIGN { SIGN } else { binding + 1 })?;
            let chained = compared.take().filter(|_| binding == COMPARISON);
            compared = (binding == COMPARISON).then(|| right.clone());
            left = self.within_limits(match chained {
                Some(middle) => operate("and", left, operate(operator, middle, right)),
                None => operate(operator, left, right),
            })?;
        }
        self.nesting -= 1;
        self.within_limits(left)
    }

    fn operand(&mut self) -> Result<Formula> {
        let rest = self.rest();
        let from = self.position;
        if self.takes("-") {
            Ok(-self.expression(SIGN)?)
        } else if self.takes("+") {
            self.expression(SIGN)
        } else if self.takes("not") {
            Ok(self.expression(NOT)?.apply(Unary::Zero))
        } else if self.takes("(") {
            let inner = self.expression(0)?;
            self.close()?;
            Ok(inner)
        } else if rest.starts_with(|c: char| c.is_ascii_digit() || c == '.') {
            self.number(rest)
        } else if rest.starts_with(in_name) {
            let name = rest.split(|c| !in_name(c)).next().unwrap_or(rest);
            self.position += name.len();
            let span = from..self.position;
            let named = if self.takes("(") { self.call(name) } else { (self.lookup)(name) };
            named.map_err(|problem| problem.within(self.text, span))
        } else {
            Err(self.fault("expected a number, a name or `(`", "complete the formula"))
        }
    }

    fn close(&mut self) -> Result<()> {
        if self.takes(")") {
            Ok(())
        } else {
            Err(self.fault("expected `)` or an operator", "close every `(`, and write 2*x for 2x"))
        }
    }

    fn number(&mut self, rest: &str) -> Result<Formula> {
        let digits =
            |text: &str| text.find(|c: char| !c.is_ascii_digit() && c != '.').unwrap_or(text.len());
        let mut length = digits(rest);
        if let Some(exponent) = rest[length..].strip_prefix(['e', 'E']) {
            let unsigned = exponent.strip_prefix(['+', '-']).unwrap_or(exponent);
            if digits(unsigned) > 0 {
                length = rest.len() - unsigned.len() + digits(unsigned);
            }
        }
        let value = rest[..length].parse::<f64>().ok().filter(|value| value.is_finite());
        let value = value.ok_or_else(|| {
            self.fault("this is not a finite number", "write it like 12, 0.5 or 1e-3")
        })?;
        self.position += length;
        Ok(value.into())
    }

    fn call(&mut self, name: &str) -> Result<Formula> {
        let Some(counts) = FUNCTIONS.iter().find(|it| it.name == name).map(|it| &it.counts) else {
            return Err(Problem::unknown(
                "function",
                name,
                FUNCTIONS.iter().map(|function| function.name),
            ));
        };
        let mut arguments = vec![self.expression(0)?];
        while self.takes(",") {
            arguments.push(self.expression(0)?);
        }
        self.close()?;
        if !counts.contains(&arguments.len()) {
            let (least, most) = (counts.start(), counts.end());
            let wanted =
                if least == most { least.to_string() } else { format!("{least} to {most}") };
            return Err(Problem::new(
                format!("`{name}` is given {} arguments", arguments.len()),
                format!("give it {wanted}"),
            ));
        }
        Ok(function(name, &arguments))
    }
}

fn operate(operator: &str, a: Formula, b: Formula) -> Formula {
    let not = |truth: Formula| Formula::from(1.0) - truth;
    match operator {
        "or" => a.combine(Binary::Max, b),
        "and" => a.combine(Binary::Min, b),
        "<" => (b - a).apply(Unary::Positive),
        ">" => (a - b).apply(Unary::Positive),
        "<=" => not(operate(">", a, b)),
        ">=" => not(operate("<", a, b)),
        "==" => (a - b).apply(Unary::Zero),
        "!=" => not(operate("==", a, b)),
        "+" => a + b,
        "-" => a - b,
        "*" => a * b,
        "/" => a / b,
        _ => power(a, b),
    }
}

fn power(base: Formula, exponent: Formula) -> Formula {
    match exponent.uniform().map(|exponent| exponent.known()) {
        Some(Some(0.5)) => base.apply(Unary::Sqrt),
        Some(Some(whole)) if whole.fract() == 0.0 && whole.abs() <= 64.0 => base.powi(whole as i32),
        Some(Some(_)) => base.combine(Binary::Power, exponent),
        Some(None) => {
            // A parameter that happens to be whole raises a negative base as a literal would.
            let parity = exponent.clone().combine(Binary::Modulo, 2.0);
            let sign = parity.clone().apply(Unary::Zero) - (parity - 1.0).apply(Unary::Zero);
            base.clone().combine(Binary::Power, exponent.clone())
                + (-base).combine(Binary::Power, exponent) * sign
        }
        None => (base.apply(Unary::Log) * exponent).apply(Unary::Exp),
    }
}

fn function(name: &str, arguments: &[Formula]) -> Formula {
    let [a, b, c] = [0, 1, 2].map(|index| arguments[index.min(arguments.len() - 1)].clone());
    let all = |function| {
        arguments[1..].iter().fold(a.clone(), |all, next| all.combine(function, next.clone()))
    };
    let other_side = |side: Formula| (Formula::from(1.0) - side.powi(2)).apply(Unary::Sqrt);
    match name {
        "sin" => a.apply(Unary::Sin),
        "cos" => a.apply(Unary::Cos),
        "tan" => a.clone().apply(Unary::Sin) / a.apply(Unary::Cos),
        "asin" => a
            .as_a_side()
            .map(|(side, other)| side.atan2(other))
            .unwrap_or_else(|| a.clone().atan2(other_side(a))),
        "acos" => a
            .as_a_side()
            .map(|(side, other)| other.atan2(side))
            .unwrap_or_else(|| other_side(a.clone()).atan2(a)),
        "atan" => a.atan2(1.0.into()),
        "atan2" => a.atan2(b),
        "tanh" => a.apply(Unary::Tanh),
        "abs" => a.apply(Unary::Abs),
        "sqrt" => a.apply(Unary::Sqrt),
        "exp" => a.apply(Unary::Exp),
        "log" => a.apply(Unary::Log),
        "floor" => a.apply(Unary::Floor),
        "ceil" => -(-a).apply(Unary::Floor),
        "round" => (a + 0.5).apply(Unary::Floor),
        "fract" => a.combine(Binary::Modulo, 1.0),
        "sign" => a.clone().apply(Unary::Positive) - (-a).apply(Unary::Positive),
        "pow" => power(a, b),
        "mod" => a.combine(Binary::Modulo, b),
        "step" => operate(">=", b, a),
        "min" => all(Binary::Min),
        "max" => all(Binary::Max),
        "length" => Formula::length(arguments),
        "clamp" => a.combine(Binary::Max, b).combine(Binary::Min, c),
        "mix" => a.clone() + (b - a) * c,
        "smoothstep" => ((c - a.clone()) / (b - a)).apply(Unary::Ease),
        "gyroid" => {
            let wave = |(a, b): (&Formula, &Formula)| {
                a.clone().apply(Unary::Sin) * b.clone().apply(Unary::Cos)
            };
            Formula::sum(&[(&a, &b), (&b, &c), (&c, &a)].map(wave))
        }
        "sparse" => Formula::noise(Noise::Sparse, 0, [a, b, c]),
        _ => Formula::noise(Noise::Perlin, 0, [a, b, c]),
    }
}
