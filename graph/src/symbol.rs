//! Symbolic scalars, whose arithmetic adds nodes to the graph.

use crate::nodes::{Changes, Dependencies, Graph, Id, LoopKind, Node, Observation, with_graph};
use crate::op::{Op, Type};
use crate::schedule::Slots;
use sdf_core::{Integer, Real, V3};
use std::ops::{Add, BitAnd, BitOr, BitXor, Div, Mul, Neg, Not, Sub};

/// A real number in the graph.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Sym(pub(crate) Id);

/// An integer in the graph.
#[derive(Clone, Copy, Debug)]
pub struct SymInt(pub(crate) Id);

/// A truth value in the graph.
#[derive(Clone, Copy, Debug)]
pub struct SymMask(Id);

fn apply(op: Op, arguments: &[Id]) -> Id {
    with_graph(|graph| graph.apply(op, arguments))
}

impl Sym {
    /// An input: one of the numbers that differ from point to point.
    pub fn input(index: u32) -> Self {
        Self(with_graph(|graph| {
            graph
                .share(Node::Input(index), Dependencies { inputs: true, ..Dependencies::default() })
        }))
    }

    /// Three inputs in a row.
    pub fn inputs(first: u32) -> V3<Self> {
        V3::new(0, 1, 2).map(|axis| Self::input(first + axis))
    }

    /// A new parameter with this value.
    pub fn parameter(value: f64) -> Self {
        Self(with_graph(|graph| {
            graph.parameters.push(value);
            let node = Node::Parameter(graph.parameters.len() as u32 - 1);
            graph.push(node, Dependencies { parameters: true, ..Dependencies::default() })
        }))
    }

    /// The value, if it is a constant.
    pub fn known(self) -> Option<f64> {
        with_graph(|graph| graph.bits(self.0)).map(f64::from_bits)
    }

    /// Whether it is the same at every point.
    pub fn is_uniform(self) -> bool {
        self.depends().is_uniform()
    }

    /// The value at the current parameters. It panics if the value depends on an input.
    ///
    /// A [`Recording`](crate::Recording) is then reused only while this value stays the same, so
    /// prefer [`SymMask::now`] on a comparison.
    pub fn now(self) -> f64 {
        f64::from_bits(with_graph(|graph| graph.observe(self.0)))
    }

    /// [`Self::now`] after each of several changes to the parameters, taken one at a time.
    pub fn varied(self, changes: &[Changes]) -> Vec<f64> {
        let mut slots = Slots::default();
        slots.nodes.push(self.0);
        let filler = slots.filler();
        with_graph(|graph| {
            let bits = graph.varied(&filler, changes);
            let values = bits.iter().copied().map(f64::from_bits).collect();
            graph.observations.push(Observation::Varied {
                filler,
                changes: changes.to_vec(),
                bits,
            });
            values
        })
    }

    /// A positive number to a power.
    pub fn powf(self, exponent: impl Into<Self>) -> Self {
        (self.ln() * exponent.into()).exp()
    }

    /// Roughly the rounding error of one product or quotient of this size, in the precision of
    /// whatever evaluates it: `f64` on the CPU, and `f32` in a shader.
    pub fn rounding(self) -> Self {
        Self(apply(Op::Rounding, &[self.0]))
    }

    fn depends(self) -> Dependencies {
        with_graph(|graph| graph.depends(self.0))
    }

    /// [`Real::fold`] for a state whose length is known only at run time.
    pub fn fold_all(
        count: u32,
        state: &[Self],
        body: impl FnOnce(Self, Vec<Self>) -> Vec<Self>,
    ) -> Vec<Self> {
        if count == 0 || state.is_empty() {
            return state.to_vec();
        }
        Self::record_long_loop(state, |index, state| (body(index, state), LoopKind::Counted(count)))
    }

    fn record_loop<const N: usize>(
        state: [Self; N],
        body: impl FnOnce(Self, [Self; N]) -> ([Self; N], LoopKind),
    ) -> [Self; N] {
        let fixed = |all: Vec<Self>| std::array::from_fn(|k| all[k]);
        fixed(Self::record_long_loop(&state, |index, state| {
            let (next, kind) = body(index, fixed(state));
            (next.into(), kind)
        }))
    }

    fn record_long_loop(
        state: &[Self],
        body: impl FnOnce(Self, Vec<Self>) -> (Vec<Self>, LoopKind),
    ) -> Vec<Self> {
        let (id, numbers) = (with_graph(Graph::open_loop), 0..state.len() as u32);
        let within = |node| Self(with_graph(|graph| graph.loop_node(id, node)));
        let (next, kind) = body(
            within(Node::Index(id)),
            numbers.clone().map(|k| within(Node::Variable(id, k))).collect(),
        );
        assert_eq!(next.len(), state.len(), "a loop keeps its variables");
        let variables = state.iter().zip(next).map(|(first, next)| (first.0, next.0)).collect();
        let results: Vec<Self> = with_graph(|graph| {
            graph.close_loop(id, kind, variables);
            numbers.map(|k| Self(graph.result(id, k))).collect()
        });
        let depends = results[0].depends();
        if !depends.is_uniform() || depends.parameters {
            return results;
        }
        results.into_iter().map(|result| result.now().into()).collect()
    }
}

impl SymMask {
    /// Whether it holds at the current parameters. A [`Recording`](crate::Recording) is then reused
    /// for all parameters that give the same answer, whereas [`Sym::now`] ties it to one value.
    pub fn now(self) -> bool {
        with_graph(|graph| graph.observe(self.0)) != 0
    }
}

impl From<f64> for Sym {
    fn from(value: f64) -> Self {
        Self(with_graph(|graph| graph.real(value)))
    }
}

impl From<bool> for SymMask {
    fn from(holds: bool) -> Self {
        Self(with_graph(|graph| graph.constant(if holds { u64::MAX } else { 0 }, Type::Mask)))
    }
}

macro_rules! operators {
    ($($kind:ident $operator:ident $method:ident $op:ident),*) => {$(
        impl<T: Into<$kind>> $operator<T> for $kind {
            type Output = Self;
            fn $method(self, other: T) -> Self {
                Self(apply(Op::$op, &[self.0, other.into().0]))
            }
        }
    )*};
}
operators!(
    Sym Add add Add, Sym Sub sub Subtract, Sym Mul mul Multiply,
    SymInt Add add IntAdd, SymInt Sub sub IntSubtract, SymInt Mul mul IntMultiply,
    SymInt BitXor bitxor Xor, SymMask BitAnd bitand And, SymMask BitOr bitor Or
);

impl<T: Into<Sym>> Div<T> for Sym {
    type Output = Self;
    fn div(self, divisor: T) -> Self {
        let divisor = divisor.into();
        // A uniform divisor is inverted once, and not at every point.
        if divisor.is_uniform() && !self.is_uniform() {
            return Self(apply(Op::Multiply, &[self.0, divisor.recip().0]));
        }
        Self(apply(Op::Divide, &[self.0, divisor.0]))
    }
}

impl Neg for Sym {
    type Output = Self;
    fn neg(self) -> Self {
        Self(apply(Op::Negate, &[self.0]))
    }
}

impl Not for SymMask {
    type Output = Self;
    fn not(self) -> Self {
        Self(apply(Op::Not, &[self.0]))
    }
}

impl Integer for SymInt {
    type Mask = SymMask;
    fn constant(value: i32) -> Self {
        Self(with_graph(|graph| graph.constant(u64::from(value as u32), Type::Int)))
    }
    fn shift_right(self, bits: u32) -> Self {
        Self(apply(Op::ShiftRight, &[self.0, Self::constant(bits as i32).0]))
    }
    fn shift_left(self, bits: u32) -> Self {
        Self(apply(Op::ShiftLeft, &[self.0, Self::constant(bits as i32).0]))
    }
    fn modulo(self, divisor: Self) -> Self {
        Self(apply(Op::Modulo, &[self.0, divisor.0]))
    }
    fn quotient(self, divisor: Self) -> Self {
        Self(apply(Op::Quotient, &[self.0, divisor.0]))
    }
    fn lt(self, other: Self) -> SymMask {
        SymMask(apply(Op::IntLess, &[self.0, other.0]))
    }
    fn lesser(self, other: Self) -> Self {
        Self(apply(Op::IntMin, &[self.0, other.0]))
    }
    fn greater(self, other: Self) -> Self {
        Self(apply(Op::IntMax, &[self.0, other.0]))
    }
    fn equals(self, other: Self) -> SymMask {
        SymMask(apply(Op::IntEqual, &[self.0, other.0]))
    }
    fn select(mask: SymMask, yes: Self, no: Self) -> Self {
        Self(apply(Op::IntSelect, &[mask.0, yes.0, no.0]))
    }
}

macro_rules! unary {
    ($($method:ident $op:ident),*) => {$(
        fn $method(self) -> Self {
            Self(apply(Op::$op, &[self.0]))
        }
    )*};
}

impl Real for Sym {
    type Mask = SymMask;
    type Int = SymInt;

    unary!(abs Abs, floor Floor, sqrt Sqrt, sin Sin, cos Cos, exp Exp, ln Log);

    fn min(self, other: impl Into<Self>) -> Self {
        Self(apply(Op::Min, &[self.0, other.into().0]))
    }
    fn max(self, other: impl Into<Self>) -> Self {
        Self(apply(Op::Max, &[self.0, other.into().0]))
    }
    fn lt(self, other: impl Into<Self>) -> SymMask {
        SymMask(apply(Op::Less, &[self.0, other.into().0]))
    }
    fn select(mask: SymMask, yes: impl Into<Self>, no: impl Into<Self>) -> Self {
        Self(apply(Op::Select, &[mask.0, yes.into().0, no.into().0]))
    }
    fn in_order(self, other: Self) -> [Self; 2] {
        [Op::MinByBits, Op::MaxByBits].map(|op| Self(apply(op, &[self.0, other.0])))
    }
    fn precise(self) -> Self {
        // Uniforms are computed on the CPU, where nothing is reassociated.
        if self.is_uniform() { self } else { Self(apply(Op::Precise, &[self.0])) }
    }
    fn to_int(self) -> SymInt {
        SymInt(apply(Op::ToInt, &[self.0]))
    }
    fn to_small_int(self) -> SymInt {
        SymInt(apply(Op::ToSmallInt, &[self.0]))
    }
    fn from_int(value: SymInt) -> Self {
        Self(apply(Op::FromInt, &[value.0]))
    }
    fn fold<const N: usize>(
        count: u32,
        state: [Self; N],
        mut body: impl FnMut(Self, [Self; N]) -> [Self; N],
    ) -> [Self; N] {
        match count {
            0 => state,
            1 => body(0.0.into(), state),
            _ => Self::record_loop(state, |index, state| {
                (body(index, state), LoopKind::Counted(count))
            }),
        }
    }
    fn repeat<const N: usize>(
        state: [Self; N],
        mut body: impl FnMut([Self; N]) -> ([Self; N], SymMask),
    ) -> [Self; N] {
        Self::record_loop(state, |_, state| {
            let (next, again) = body(state);
            (next, LoopKind::Repeat { again: again.0 })
        })
    }
    fn when<const N: usize>(
        mask: SymMask,
        state: [Self; N],
        body: impl FnOnce([Self; N]) -> [Self; N],
    ) -> [Self; N] {
        match with_graph(|graph| graph.bits(mask.0)) {
            Some(0) => state,
            Some(_) => body(state),
            None => {
                Self::record_loop(state, |_, state| (body(state), LoopKind::When { mask: mask.0 }))
            }
        }
    }
}
