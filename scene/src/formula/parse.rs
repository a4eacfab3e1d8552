//! Parses a formula's text, by precedence climbing.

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

/// `grid` gives a named grid's value at x, y and z. `lookup` resolves the names that are not called.
pub(crate) fn parse(
    text: &str,
    grid: &dyn Fn(&str) -> Option<Formula>,
    lookup: &dyn Fn(&str) -> Result<Formula>,
) -> Result<Formula> {
    let mut parser = Parser { text, position: 0, nesting: 0, grid, lookup };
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
    grid: &'a dyn Fn(&str) -> Option<Formula>,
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

    fn peek(&mut self, token: &str) -> bool {
        self.rest()
            .strip_prefix(token)
            .is_some_and(|after| !(token.starts_with(in_name) && after.starts_with(in_name)))
    }

    fn eat(&mut self, token: &str) -> bool {
        let seen = self.peek(token);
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

    fn expression(&mut self, least_binding: u8) -> Result<Formula> {
        self.nesting += 1;
        if self.nesting > limits::FORMULA_DEPTH {
            let message =
                format!("this formula is nested more than {} deep", limits::FORMULA_DEPTH);
            return Err(self.fault(&message, "simplify it"));
        }
        let mut left = msgeo_graph::deeper(|| self.operand())?;
        // The middle operand of a chained comparison: in `a < b < c`, this is `b`.
        let mut compared: Option<Formula> = None;
        while let Some(&(operator, binding)) =
            OPERATORS.iter().find(|(operator, _)| self.peek(operator))
        {
            if binding < least_binding {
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
        if self.eat("-") {
            Ok(-self.expression(SIGN)?)
        } else if self.eat("+") {
            self.expression(SIGN)
        } else if self.eat("not") {
            Ok(self.expression(NOT)?.apply(Unary::Zero))
        } else if self.eat("(") {
            let inner = self.expression(0)?;
            self.close()?;
            Ok(inner)
        } else if rest.starts_with(|c: char| c.is_ascii_digit() || c == '.') {
            self.number(rest)
        } else if rest.starts_with(in_name) {
            let name = rest.split(|c| !in_name(c)).next().unwrap_or(rest);
            self.position += name.len();
            let span = from..self.position;
            let named = if self.eat("(") { self.call(name) } else { (self.lookup)(name) };
            named.map_err(|problem| problem.within(self.text, span))
        } else {
            Err(self.fault("expected a number, a name or `(`", "complete the formula"))
        }
    }

    fn close(&mut self) -> Result<()> {
        if self.eat(")") {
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
        let grid = (self.grid)(name);
        let least = |grid: &Formula| (0..3).rfind(|&axis| grid.varies_along(axis)).unwrap_or(0) + 1;
        let of_function = FUNCTIONS.iter().find(|it| it.name == name).map(|it| it.counts.clone());
        let Some(counts) = of_function.or(grid.as_ref().map(|grid| least(grid)..=3)) else {
            return Err(Problem::unknown(
                "function",
                name,
                FUNCTIONS.iter().map(|function| function.name),
            ));
        };
        let mut arguments = vec![self.expression(0)?];
        while self.eat(",") {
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
        let point = [0, 1, 2].map(|axis| arguments.get(axis).cloned().unwrap_or(0.0.into()));
        Ok(grid.map_or_else(|| function(name, &arguments), |grid| grid.of(&point)))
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
            // If a parameter happens to be an integer, a negative base is raised to it as it would
            // be to a literal.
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
            .as_right_triangle()
            .map(|(side, other)| side.atan2(other))
            .unwrap_or_else(|| a.clone().atan2(other_side(a))),
        "acos" => a
            .as_right_triangle()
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
        "smoothstep" => ((c - a.clone()) / (b - a)).apply(Unary::Smoothstep),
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

#[cfg(test)]
mod tests {
    use super::*;
    use msgeo_graph::record;

    const X: f64 = 0.3;
    const Y: f64 = -1.7;
    const Z: f64 = 2.5;

    fn assert_values(cases: &[(&str, f64)]) {
        for &(text, truth) in cases {
            let found = record(|| Formula::of_text(text).unwrap().value_at([X, Y, Z]));
            assert!((found - truth).abs() < 1e-8, "{text} is {found}, not {truth}");
        }
    }

    #[test]
    fn operators_have_their_usual_precedence_and_associativity() {
        assert_values(&[
            ("1 + 2 * 3", 7.0),
            ("8 - 3 - 2", 3.0),
            ("8 / 4 / 2", 1.0),
            ("2^3^2", 512.0),
            ("2 ** -1", 0.5),
            ("-y^2", -Y * Y),
            ("(x + y) * z", (X + Y) * Z),
            ("1.5e2 + .5 - 2E-1", 150.3),
            ("x < z or x > z and y > 0", 1.0),
            ("not x > z", 1.0),
        ]);
    }

    #[test]
    fn comparisons_chain() {
        assert_values(&[("y < x < z", 1.0), ("z > x > y", 1.0), ("y < z < x", 0.0)]);
        assert_values(&[("x <= x", 1.0), ("x < x", 0.0), ("x == x != y", 1.0)]);
    }

    #[test]
    fn every_function_matches_its_closed_form() {
        let noise = |kind: Noise| kind.at(sdf_core::Point::at([X, Y, Z].into()), 0);
        let cases = [
            ("sin(y)", Y.sin()),
            ("cos(y)", Y.cos()),
            ("tan(x)", X.tan()),
            ("asin(x)", X.asin()),
            ("asin(y / length(x, y))", (Y / X.hypot(Y)).asin()),
            ("acos(x)", X.acos()),
            ("acos(y / length(x, y))", (Y / X.hypot(Y)).acos()),
            ("atan(y)", Y.atan()),
            ("atan2(x, y)", X.atan2(Y)),
            ("tanh(y)", Y.tanh()),
            ("abs(y)", Y.abs()),
            ("sqrt(z)", Z.sqrt()),
            ("exp(y)", Y.exp()),
            ("log(z)", Z.ln()),
            ("floor(y)", Y.floor()),
            ("ceil(y)", Y.ceil()),
            ("round(y)", Y.round()),
            ("fract(y)", Y.rem_euclid(1.0)),
            ("sign(y)", -1.0),
            ("pow(y, 3)", Y.powi(3)),
            ("pow(z, x)", Z.powf(X)),
            ("mod(y, z)", Y.rem_euclid(Z)),
            ("step(x, z)", 1.0),
            ("min(x, y, z)", Y),
            ("max(x, y, z)", Z),
            ("length(x, y, z)", X.hypot(Y).hypot(Z)),
            ("clamp(y, x, z)", X),
            ("mix(y, z, x)", Y + (Z - Y) * X),
            ("smoothstep(0, 1, x)", X * X * (3.0 - 2.0 * X)),
            ("gyroid(x, y, z)", X.sin() * Y.cos() + Y.sin() * Z.cos() + Z.sin() * X.cos()),
            ("perlin(x, y, z)", noise(Noise::Perlin)),
            ("sparse(x, y, z)", noise(Noise::Sparse)),
            ("noise(x, y, z)", noise(Noise::Perlin)),
        ];
        assert_values(&cases);
        for function in FUNCTIONS {
            let call = format!("{}(", function.name);
            assert!(cases.iter().any(|case| case.0.starts_with(&call)), "no case for {call})");
        }
    }

    #[test]
    fn malformed_and_oversized_formulas_are_refused() {
        let too_deep = "(".repeat(limits::FORMULA_DEPTH) + "x" + &")".repeat(limits::FORMULA_DEPTH);
        let texts = ["", "2x", "(x", "x)", "x +", "1,5", "5 % 2", "1.2.3", "1e999", "w", "sine(x)"];
        for text in texts.into_iter().chain(["sin(x, y)", "x order y", &too_deep]) {
            assert!(record(|| Formula::of_text(text).is_err()), "`{text}` was accepted");
        }
    }
}
