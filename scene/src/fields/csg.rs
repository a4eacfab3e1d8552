//! Constructive solid geometry: a solid as a tree of parts.

/// A solid as a logical combination of parts.
#[derive(Clone, Debug)]
#[allow(missing_docs)]
pub enum Csg<T> {
    Part(T),
    Not(Box<Self>),
    Any(Vec<Self>),
    All(Vec<Self>),
    /// Parts that a participating medium can replace. If `negated`, the fill is their complement.
    Medium {
        index: usize,
        negated: bool,
        parts: Box<Self>,
    },
}

impl<T> Csg<T> {
    /// Its parts, in order.
    pub fn leaves(&self) -> Vec<&T> {
        match self {
            Self::Part(part) => vec![part],
            Self::Not(tree) | Self::Medium { parts: tree, .. } => tree.leaves(),
            Self::Any(trees) | Self::All(trees) => trees.iter().flat_map(Self::leaves).collect(),
        }
    }

    /// Whether a point is in the solid, given the parts that it is in.
    pub fn holds(&self, is_in: &impl Fn(&T) -> bool) -> bool {
        match self {
            Self::Part(part) => is_in(part),
            Self::Not(tree) => !tree.holds(is_in),
            Self::Any(trees) => trees.iter().any(|tree| tree.holds(is_in)),
            Self::All(trees) => trees.iter().all(|tree| tree.holds(is_in)),
            Self::Medium { parts, .. } => parts.holds(is_in),
        }
    }

    /// The same tree, with each part replaced.
    pub fn map<U>(&self, change: &mut impl FnMut(&T) -> U) -> Csg<U> {
        self.graft(&mut |part| Csg::Part(change(part)))
    }

    /// The same tree, with each part replaced by a subtree.
    pub fn graft<U>(&self, change: &mut impl FnMut(&T) -> Csg<U>) -> Csg<U> {
        match self {
            Self::Part(part) => change(part),
            Self::Not(tree) => Csg::Not(Box::new(tree.graft(change))),
            Self::Any(trees) => Csg::Any(trees.iter().map(|tree| tree.graft(change)).collect()),
            Self::All(trees) => Csg::All(trees.iter().map(|tree| tree.graft(change)).collect()),
            &Self::Medium { index, negated, ref parts } => {
                Csg::Medium { index, negated, parts: Box::new(parts.graft(change)) }
            }
        }
    }
}
