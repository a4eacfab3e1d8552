//! The functions that cross and sample the parts of fills.

use super::{Builder, Signature};
use crate::Stepping;
use crate::fields::{Crossing, NUDGE, Ray, Shared, among_jumps};
use crate::scope::Scope;
use msgeo_graph::Sym;
use sdf_core::{Point, Real, stepping};
use std::collections::BTreeSet;

/// Russian roulette for length begins after this many segments, or after ten times the square of
/// the grains across a fill, which a diffusing path seldom needs.
const ROULETTE_DEPTHS: [f64; 2] = [512.0, 4_194_304.0];
/// The operations that a dispatch's budget counts as one step.
const STEP: usize = 100;
/// The paper's methods pause after this many steps, so that no round keeps a device busy for long.
const PAPER_STRETCH: u32 = 500;

/// A part of a fill, which a ray crosses by a method of its own.
#[derive(Clone, Copy, Debug)]
pub struct Part {
    /// The most that one evaluation adds to a dispatch's steps.
    pub cost: usize,
    /// Whether the acceleration structure holds its bricks, and not its object's box.
    pub is_sparse: bool,
}

/// The inputs of the functions that take a point, and of those that take a ray.
pub(super) struct Inputs {
    pub(super) of_point: Signature,
    pub(super) of_ray: Signature,
    pub(super) ray: Ray,
}

impl Builder {
    /// The ray's other inputs follow the start's.
    pub(super) fn inputs(
        &self,
        start: Point<Sym>,
        of_point: Signature,
        of_ray: Signature,
    ) -> Inputs {
        let first = 3 * of_point.len() as u32;
        let ray = Ray {
            start,
            direction: Sym::inputs(first),
            limit: Sym::input(first + 3),
            inside: Sym::input(first + 4).gt(0.5),
            max_steps: self.plan.max_steps,
        };
        Inputs { of_point, of_ray, ray }
    }

    /// `widest` is the size of the largest object that it could fill.
    pub(super) fn add_part(
        &mut self,
        part: &Shared,
        inputs: &Inputs,
        stepping: Stepping,
        widest: Sym,
        scope: &Scope,
    ) {
        let (index, ray) = (self.plan.parts.len(), &inputs.ray);
        let found = if stepping == Stepping::Auto {
            part.cross(ray)
        } else {
            by_paper(part, ray, stepping)
        };
        let Crossing { t, normal, pause, steps, evaluations } =
            if scope.jumps.get() { among_jumps(&**part, ray, found) } else { found };
        let outputs = [
            ("t", &[t][..]),
            ("normal", &normal.to_array()),
            ("pause", &[pause]),
            ("nudge", &[part.feature_size().min(widest) * NUDGE]),
            ("steps", &[steps]),
            ("evaluations", &[evaluations]),
        ];
        let size = self.define(format!("cross_part_{index}"), inputs.of_ray, &outputs);
        self.plan.parts.push(Part { cost: size.div_ceil(STEP).min(1 << 16), is_sparse: false });
        let sample = part.sample(ray.start);
        let outputs = [("value", &[sample.value][..]), ("safe", &[sample.distance])];
        self.define(format!("sample_part_{index}"), inputs.of_point, &outputs);
    }

    /// `across` is how many of the finest features span the widest filled object.
    pub(super) fn describe_parts(&mut self, parts: &[Shared], stepping: Stepping, across: Sym) {
        let depth = (across.square() * 10.0).clamp(ROULETTE_DEPTHS[0], ROULETTE_DEPTHS[1]);
        self.define("roulette_depth", &[], &[("depth", &[depth])]);
        let methods: BTreeSet<_> = parts.iter().map(|part| part.method()).collect();
        self.plan.stepping = match stepping {
            Stepping::Auto if parts.is_empty() => "closed-form".into(),
            Stepping::Auto => Vec::from_iter(methods).join("+"),
            _ => stepping.to_string(),
        };
    }
}

fn by_paper(field: &Shared, ray: &Ray, method: Stepping) -> Crossing {
    let distance = |by| field.sample(ray.start.displaced(by)).distance;
    // A search measures the gradient as it starts, so it pauses where that is due anyway.
    let stretch = match method {
        Stepping::Every(n) | Stepping::BisectionEvery(n) if n <= PAPER_STRETCH => {
            PAPER_STRETCH / n.max(1) * n.max(1)
        }
        _ => PAPER_STRETCH,
    };
    let ray = &Ray { max_steps: ray.max_steps.min(stretch), ..*ray };
    let hit = stepping::trace(
        method,
        &ray.course(field.feature_size()),
        (ray.start.position(), ray.direction),
        field.feature_size(),
        distance,
    );
    Crossing::of_hit(ray, hit, |t| field.normal(ray.at(t)))
}
