//! Formulas, written as text or built with operators.
//!
//! ```
//! use msgeo_description::tables::Formula;
//! use msgeo_description::tables::formula::{sin, x, y};
//!
//! let ripple = sin(2 * x()).pow(2) - (y() + "height") / 4;
//! assert_eq!(ripple, Formula::from("sin(2 * x)^2 - (y + height) / 4"));
//! ```

use crate::data::{Data, Single};
use crate::error::{Problem, Result};
use crate::key_path::KeyPath;
use crate::spec::Kind;
use crate::syntax::{Function, Written, precedence};
use crate::value::Value;
use std::fmt;
use std::ops::{Add, Deref, Div, Mul, Neg, Not, Rem, Sub};

/// A number, or a formula of parameters and position. Text converts to it as a scene file has it,
/// so a parameter's name is a formula too.
#[derive(Clone, Debug)]
pub struct Formula {
    #[doc(hidden)]
    pub written: Written,
    /// The precedence of its loosest operator outside brackets.
    precedence: u8,
}

impl Formula {
    fn new(text: String, precedence: u8) -> Self {
        Self { written: Written::Text(text.into()), precedence }
    }

    /// The number, if it is given as one.
    pub fn as_number(&self) -> Option<f64> {
        match self.written {
            Written::Number(number) => Some(number),
            Written::Text(_) => None,
        }
    }

    /// A function by its name, for those that take any number of arguments.
    pub fn call(name: &str, arguments: impl IntoIterator<Item = impl Into<Self>>) -> Self {
        let arguments = arguments.into_iter().map(|argument| argument.into().to_string());
        Self::new(format!("{name}({})", Vec::from_iter(arguments).join(", ")), precedence::ATOM)
    }

    /// In brackets, unless it binds at least this tightly.
    fn operand(&self, least: u8) -> String {
        if self.precedence < least { format!("({self})") } else { self.to_string() }
    }

    fn infix(&self, operator: &str, precedence: u8, right: impl Into<Self>) -> Self {
        // Comparisons chain, and powers group from the right.
        let left = self.operand(
            precedence + u8::from(matches!(precedence, precedence::COMPARISON | precedence::POWER)),
        );
        Self::new([&left, operator, &right.into().operand(precedence + 1)].concat(), precedence)
    }
}

macro_rules! methods {
    ($($(#[$doc:meta])* $method:ident $operator:literal $precedence:ident,)*) => {
        impl Formula {$(
            $(#[$doc])*
            #[must_use]
            pub fn $method(&self, other: impl Into<Self>) -> Self {
                self.infix($operator, precedence::$precedence, other)
            }
        )*}
    };
}

methods! {
    /// This to a power.
    pow "^" POWER,
    /// 1 where this is less than the other, and 0 elsewhere.
    lt " < " COMPARISON,
    /// 1 where this is at most the other.
    le " <= " COMPARISON,
    /// 1 where this is greater than the other.
    gt " > " COMPARISON,
    /// 1 where this is at least the other.
    ge " >= " COMPARISON,
    /// 1 where the two are equal.
    equals " == " COMPARISON,
    /// 1 where both comparisons hold.
    and " and " AND,
    /// 1 where either comparison holds.
    or " or " OR,
}

macro_rules! operators {
    ($($operator:ident $method:ident |$a:ident, $b:ident| $result:expr;)*) => {$(
        impl<T: Into<Formula>> $operator<T> for &Formula {
            type Output = Formula;
            fn $method(self, $b: T) -> Formula {
                let $a = self;
                $result
            }
        }

        impl<T: Into<Formula>> $operator<T> for Formula {
            type Output = Self;
            fn $method(self, other: T) -> Self {
                $operator::$method(&self, other)
            }
        }

        operators!($operator $method for f64: Formula, f64: &Formula, i32: Formula, i32: &Formula);
    )*};
    ($operator:ident $method:ident for $($left:ty: $right:ty),*) => {$(
        impl $operator<$right> for $left {
            type Output = Formula;
            fn $method(self, other: $right) -> Formula {
                $operator::$method(Formula::from(self), other)
            }
        }
    )*};
}

operators! {
    Add add |a, b| a.infix(" + ", precedence::SUM, b);
    Sub sub |a, b| a.infix(" - ", precedence::SUM, b);
    Mul mul |a, b| a.infix(" * ", precedence::PRODUCT, b);
    Div div |a, b| a.infix(" / ", precedence::PRODUCT, b);
    Rem rem |a, b| modulo(a, b);
}

impl Neg for &Formula {
    type Output = Formula;
    fn neg(self) -> Formula {
        Formula::new(format!("-{}", self.operand(precedence::POWER)), precedence::SIGN)
    }
}

impl Neg for Formula {
    type Output = Self;
    fn neg(self) -> Self {
        -&self
    }
}

impl Not for Formula {
    type Output = Self;
    fn not(self) -> Self {
        Self::new(format!("not {}", self.operand(precedence::NOT)), precedence::NOT)
    }
}

impl PartialEq for Formula {
    fn eq(&self, other: &Self) -> bool {
        self.written == other.written
    }
}

impl fmt::Display for Formula {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.written {
            Written::Number(number) => f.write_str(format!("{number:?}").trim_end_matches(".0")),
            Written::Text(text) => f.write_str(text),
        }
    }
}

impl From<f64> for Formula {
    fn from(number: f64) -> Self {
        let precedence =
            if number.is_sign_negative() { precedence::SIGN } else { precedence::ATOM };
        Self { written: Written::Number(number), precedence }
    }
}

impl From<&str> for Formula {
    fn from(text: &str) -> Self {
        let is_name = text.chars().all(|c| c.is_alphanumeric() || c == '_');
        Self {
            written: Written::Text(text.into()),
            precedence: if is_name { precedence::ATOM } else { precedence::UNKNOWN },
        }
    }
}

impl From<i32> for Formula {
    fn from(whole: i32) -> Self {
        f64::from(whole).into()
    }
}

impl From<u32> for Formula {
    fn from(whole: u32) -> Self {
        f64::from(whole).into()
    }
}

impl From<String> for Formula {
    fn from(text: String) -> Self {
        text.as_str().into()
    }
}

impl From<&Self> for Formula {
    fn from(formula: &Self) -> Self {
        formula.clone()
    }
}

impl Single for Formula {}

impl Data for Formula {
    fn kind() -> Kind {
        Kind::Formula
    }

    fn read(value: &Value, key_path: &KeyPath) -> Result<Self> {
        match value {
            &Value::Number(number) => Ok(number.into()),
            Value::Text(text) => Ok(text.as_str().into()),
            _ => Err(Problem::expected(key_path, "a number, or a formula in quotes", "0.5")),
        }
    }

    fn write(&self) -> Value {
        match &self.written {
            &Written::Number(number) => Value::Number(number),
            Written::Text(text) => Value::Text(text.to_string()),
        }
    }
}

macro_rules! narrower {
    ($($(#[$doc:meta])* $type:ident,)*) => {$(
        $(#[$doc])*
        #[derive(Clone, Debug, PartialEq)]
        pub struct $type(pub Formula);

        from_formulas!($type, Self);

        impl Deref for $type {
            type Target = Formula;
            fn deref(&self) -> &Formula {
                &self.0
            }
        }

        impl Single for $type {}

        impl Data for $type {
            fn kind() -> Kind {
                Kind::$type
            }

            fn read(value: &Value, key_path: &KeyPath) -> Result<Self> {
                Formula::read(value, key_path).map(Self)
            }

            fn write(&self) -> Value {
                self.0.write()
            }
        }
    )*};
}

narrower! {
    /// A number, or a formula of parameters alone: it is the same everywhere.
    Number,
    /// A [`Number`] that must be an integer.
    Whole,
    /// A test of a cell's indices, `qx`, `qy` and `qz`.
    Rule,
}

macro_rules! names {
    ($($(#[$doc:meta])* $name:ident,)*) => {
        /// The names that every scene knows.
        #[doc(hidden)]
        pub const NAMES: &[&str] = &[$(stringify!($name)),*];
        $(
            $(#[$doc])*
            pub fn $name() -> Formula {
                stringify!($name).into()
            }
        )*
    };
}

names! {
    /// The first coordinate.
    x,
    /// The second coordinate, which is up.
    y,
    /// The third coordinate.
    z,
    /// In a rule, a cell's index along x.
    qx,
    /// In a rule, a cell's index along y.
    qy,
    /// In a rule, a cell's index along z.
    qz,
    /// Half a turn.
    pi,
    /// In a field, the depth below the surface of the object that it fills.
    depth,
}

macro_rules! functions {
    ($(#[doc = $doc:literal] $rust:ident $name:literal ($($argument:ident),*) $counts:expr;)*) => {
        #[doc(hidden)]
        pub const FUNCTIONS: &[Function] = &[$(Function {
            name: $name,
            doc: $doc,
            arguments: &[$(stringify!($argument)),*],
            counts: $counts,
        }),*];
        $(
            #[doc = $doc]
            pub fn $rust($($argument: impl Into<Formula>),*) -> Formula {
                Formula::call($name, [$($argument.into()),*])
            }
        )*
    };
}

functions! {
    /// The sine of an angle in radians.
    sin "sin" (angle) 1..=1;
    /// The cosine of an angle in radians.
    cos "cos" (angle) 1..=1;
    /// The tangent of an angle in radians.
    tan "tan" (angle) 1..=1;
    /// The angle whose sine this is.
    asin "asin" (a) 1..=1;
    /// The angle whose cosine this is.
    acos "acos" (a) 1..=1;
    /// The angle whose tangent this is.
    atan "atan" (a) 1..=1;
    /// The angle of the point (run, rise), from -pi to pi.
    atan2 "atan2" (rise, run) 2..=2;
    /// The hyperbolic tangent.
    tanh "tanh" (a) 1..=1;
    /// The magnitude.
    abs "abs" (a) 1..=1;
    /// The square root.
    sqrt "sqrt" (a) 1..=1;
    /// e to a power.
    exp "exp" (a) 1..=1;
    /// The natural logarithm.
    log "log" (a) 1..=1;
    /// Rounded down.
    floor "floor" (a) 1..=1;
    /// Rounded up.
    ceil "ceil" (a) 1..=1;
    /// The nearest whole number, with halves rounded up.
    round "round" (a) 1..=1;
    /// What is left above the whole number below.
    fract "fract" (a) 1..=1;
    /// -1, 0 or 1.
    sign "sign" (a) 1..=1;
    /// A power.
    pow "pow" (base, exponent) 2..=2;
    /// The remainder, with the sign of the divisor.
    modulo "mod" (a, divisor) 2..=2;
    /// 0 below the edge, and 1 from there on.
    step "step" (edge, a) 2..=2;
    /// The least.
    min "min" (a, b) 2..=16;
    /// The greatest.
    max "max" (a, b) 2..=16;
    /// The root of the sum of the squares.
    length "length" (a, b, c) 2..=16;
    /// Held between two ends.
    clamp "clamp" (a, low, high) 3..=3;
    /// From the first at a share of 0, to the second at 1.
    mix "mix" (a, b, share) 3..=3;
    /// Rises smoothly from 0 to 1 between two edges.
    smoothstep "smoothstep" (low, high, a) 3..=3;
    /// The gyroid's level, of three angles.
    gyroid "gyroid" (a, b, c) 3..=3;
    /// Perlin's noise, with features about one unit apart.
    noise "noise" (a, b, c) 3..=3;
    /// The same as `noise`.
    perlin "perlin" (a, b, c) 3..=3;
    /// Sparse convolution noise: random bumps about one unit apart.
    sparse "sparse" (a, b, c) 3..=3;
}
