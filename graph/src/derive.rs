//! Forward-mode automatic differentiation of a graph, loops included.

use crate::nodes::{Id, Node, with_graph};
use crate::op::Op;
use crate::{Sym, deeper};
use rustc_hash::{FxHashMap, FxHashSet};
use sdf_core::{M3, Point, Real, V3};

/// The directional derivatives of `outputs`. Each seed is a parameter, paired with its rate of
/// change.
pub fn derivatives(outputs: &[Sym], seeds: &[(Sym, Sym)]) -> Vec<Sym> {
    let mut differentiator = Differentiator {
        known: seeds.iter().map(|(seed, rate)| (seed.0, *rate)).collect(),
        tangents: FxHashMap::default(),
        oldest: seeds.iter().map(|(seed, _)| seed.0).min().unwrap_or(Id::MAX),
    };
    outputs.iter().map(|output| differentiator.of(output.0)).collect()
}

/// Evaluates functions of a point, and their derivatives along a direction.
pub fn along<const N: usize>(
    point: Point<Sym>,
    direction: V3<Sym>,
    functions: impl FnOnce(Point<Sym>) -> [Sym; N],
) -> ([Sym; N], [Sym; N]) {
    let marked = mark(point);
    let values = functions(marked);
    let rates = derivatives(&values, &seeds(marked, direction));
    (values, std::array::from_fn(|index| rates[index]))
}

/// Evaluates a function of a point, and its gradient.
pub fn gradient(point: Point<Sym>, function: impl FnOnce(Point<Sym>) -> Sym) -> (Sym, V3<Sym>) {
    let marked = mark(point);
    let value = function(marked);
    (value, M3::identity().0.map(|axis| derivatives(&[value], &seeds(marked, axis))[0]))
}

/// The wave vectors of a function: the gradient of the argument of each sine and cosine outside its
/// loops. Gradients that vary from point to point are left out.
pub fn wave_vectors(point: Point<Sym>, function: impl FnOnce(Point<Sym>) -> Sym) -> Vec<V3<Sym>> {
    let marked = mark(point);
    let (mut pending, mut seen, mut angles) =
        (vec![function(marked).0], FxHashSet::default(), Vec::new());
    while let Some(id) = pending.pop() {
        if let Node::Apply(op, arguments) = with_graph(|graph| graph.node(id))
            && seen.insert(id)
        {
            pending.extend(arguments);
            angles.extend(matches!(op, Op::Sin | Op::Cos).then_some(Sym(arguments[0])));
        }
    }
    let rates = M3::identity().0.to_array().map(|axis| derivatives(&angles, &seeds(marked, axis)));
    let mut waves = Vec::new();
    for wave in (0..angles.len()).map(|index| V3::from(rates.each_ref().map(|rates| rates[index])))
    {
        let uniform = wave
            .to_array()
            .iter()
            .all(|rate| with_graph(|graph| graph.depends(rate.0).is_uniform()));
        if uniform && !waves.contains(&wave) {
            waves.push(wave);
        }
    }
    waves
}

/// Gives the point's coordinates nodes of their own, so that other uses of the same numbers are
/// held constant in differentiating.
fn mark(point: Point<Sym>) -> Point<Sym> {
    point.map(|mut coordinate| {
        let plain = coordinate.offset.0;
        coordinate.offset =
            Sym(with_graph(|graph| graph.push(Node::Mark(plain), graph.depends(plain))));
        coordinate
    })
}

fn seeds(marked: Point<Sym>, rates: V3<Sym>) -> [(Sym, Sym); 3] {
    marked.zip(rates, |coordinate, rate| (coordinate.offset, rate)).to_array()
}

struct Differentiator {
    known: FxHashMap<Id, Sym>,
    /// For a loop's variable, the variable added to carry its derivative.
    tangents: FxHashMap<(Id, u32), u32>,
    /// Nodes recorded before any seed cannot depend on one.
    oldest: Id,
}

impl Differentiator {
    fn of(&mut self, id: Id) -> Sym {
        if let Some(&rate) = self.known.get(&id) {
            return rate;
        }
        let rate = deeper(|| match with_graph(|graph| graph.node(id)) {
            _ if id < self.oldest => 0.0.into(),
            Node::Apply(op, arguments) => self.of_operation(Sym(id), op, arguments),
            Node::Mark(plain) => self.of(plain),
            Node::Variable(owner, variable) => {
                let tangent = self.tangent(owner, variable);
                Sym(with_graph(|graph| graph.loop_node(owner, Node::Variable(owner, tangent))))
            }
            Node::Result(owner, variable) => {
                let tangent = self.tangent(owner, variable);
                Sym(with_graph(|graph| graph.result(owner, tangent)))
            }
            _ => 0.0.into(),
        });
        self.known.insert(id, rate);
        rate
    }

    fn tangent(&mut self, owner: Id, variable: u32) -> u32 {
        if let Some(&tangent) = self.tangents.get(&(owner, variable)) {
            return tangent;
        }
        let (tangent, (first, next)) = with_graph(|graph| {
            let variables = &mut graph.loops[owner as usize].variables;
            let original = variables[variable as usize];
            variables.push(original);
            (variables.len() - 1, original)
        });
        self.tangents.insert((owner, variable), tangent as u32);
        let (first, next) = (self.of(first).0, self.of(next).0);
        with_graph(|graph| {
            graph.loops[owner as usize].variables[tangent] = (first, next);
            graph.loop_uses(owner, [first, next]);
        });
        tangent as u32
    }

    fn of_operation(&mut self, result: Sym, op: Op, [a, b, c]: [Id; 3]) -> Sym {
        let (x, y) = (Sym(a), Sym(b));
        match op {
            Op::Copy | Op::Precise => self.of(a),
            Op::Negate => -self.of(a),
            Op::Abs => self.of(a) * Sym::from(1.0).signed_as(x),
            Op::Sqrt => self.of(a) * (result.max(1e-18).recip() * 0.5),
            Op::Sin => self.of(a) * x.cos(),
            Op::Cos => self.of(a) * -x.sin(),
            Op::Exp => self.of(a) * result,
            Op::Log => self.of(a) / x,
            Op::Add => self.of(a) + self.of(b),
            Op::Subtract => self.of(a) - self.of(b),
            Op::Multiply => self.of(a) * y + self.of(b) * x,
            Op::Divide => (self.of(a) - self.of(b) * result) / y,
            Op::Min | Op::MinByBits => Sym::select(x.lt(y), self.of(a), self.of(b)),
            Op::MaxByBits => Sym::select(x.lt(y), self.of(b), self.of(a)),
            Op::Max => Sym::select(y.lt(x), self.of(a), self.of(b)),
            Op::Select => {
                let arguments = [a, self.of(b).0, self.of(c).0];
                Sym(with_graph(|graph| graph.apply(Op::Select, &arguments)))
            }
            _ => 0.0.into(),
        }
    }
}
