//! Splits a fill into parts, and defines the functions that cross and sample each.

use super::functions::{Functions, Signature};
use super::{Part, Request};
use msgeo_graph::Sym;
use msgeo_scene::Stepping;
use msgeo_scene::recorded::{
    self, Bricks, Crossing, Csg, NUDGE, Ray, Region, Scope, SharedField, snap_to_discontinuity,
};
use sdf_core::{Point, Real, stepping};
use std::collections::BTreeSet;
use std::sync::Arc;

/// The least and the greatest depth at which Russian roulette for a path's length begins. Between
/// them it is ten times the square of the features across a fill, which a diffusing path seldom needs.
const ROULETTE_DEPTHS: [f64; 2] = [512.0, 4_194_304.0];
/// A dispatch's budget counts this many operations as one step.
const STEP: usize = 100;
/// The paper's methods pause after this many steps, so that no round keeps a device busy for long.
const PAPER_STRETCH: u32 = 500;

impl Request {
    /// A field stays whole for the paper's methods, and if it has more parts than there is room for.
    pub(super) fn split(self, field: SharedField, room: usize) -> Csg<SharedField> {
        let parts = recorded::parts(&field);
        if self.stepping == Stepping::Auto && parts.leaves().len() <= room {
            parts
        } else {
            Csg::Part(field)
        }
    }

    /// The occupancy grid of a part, if it is sparse.
    pub(super) fn bricks(
        self,
        part: &SharedField,
        region: Region,
        scope: &Scope,
    ) -> Option<Arc<Bricks>> {
        (self.stepping == Stepping::Auto)
            .then(|| Bricks::new(part, region, scope, self.is_draft))?
    }
}

/// How rays search the parts of a scene.
#[derive(Clone, Copy)]
pub(super) struct Search<'a> {
    pub(super) request: Request,
    pub(super) max_steps: u32,
    pub(super) scope: &'a Scope,
}

/// The inputs of the functions that take a point, and of those that take a ray from that point.
pub(super) struct RayInputs {
    pub(super) of_point: Signature,
    pub(super) of_ray: Signature,
    pub(super) ray: Ray,
}

impl Search<'_> {
    /// `of_point` has given the inputs that `start` is made of.
    pub(super) fn inputs(self, start: Point<Sym>, of_point: Signature) -> RayInputs {
        let mut of_ray = of_point.clone();
        let ray = Ray {
            start,
            direction: of_ray.vector("direction"),
            limit: of_ray.scalar("limit"),
            inside: of_ray.scalar("inside").gt(0.5),
            max_steps: self.max_steps,
        };
        RayInputs { of_point, of_ray, ray }
    }

    /// `widest` is the size of the largest object that the part could fill.
    pub(super) fn add_part(
        self,
        functions: &mut Functions,
        (index, part): (usize, &SharedField),
        inputs: &RayInputs,
        widest: Sym,
    ) -> Part {
        let ray = &inputs.ray;
        let found = match self.request.stepping {
            Stepping::Auto => part.cross(ray),
            method => by_paper(part, ray, method),
        };
        let Crossing { t, normal, pause, steps, evaluations } =
            if self.scope.jumps.get() { snap_to_discontinuity(&**part, ray, found) } else { found };
        let outputs = [
            ("t", &[t][..]),
            ("normal", &normal.to_array()),
            ("pause", &[pause]),
            ("nudge", &[part.feature_size().min(widest) * NUDGE]),
            ("steps", &[steps]),
            ("evaluations", &[evaluations]),
        ];
        let size = functions.define(format!("cross_part_{index}"), &inputs.of_ray, &outputs);
        let sample = part.sample(ray.start);
        let outputs = [("value", &[sample.value][..]), ("safe", &[sample.distance])];
        functions.define(format!("sample_part_{index}"), &inputs.of_point, &outputs);
        Part { cost: size.div_ceil(STEP).min(1 << 16), bricks: None }
    }

    /// The stepping method or, for `auto`, the methods that these parts use.
    pub(super) fn method_names(self, parts: &[SharedField]) -> String {
        let methods: BTreeSet<_> = parts.iter().map(|part| part.method()).collect();
        match self.request.stepping {
            Stepping::Auto if parts.is_empty() => "closed-form".into(),
            Stepping::Auto => Vec::from_iter(methods).join("+"),
            method => method.to_string(),
        }
    }
}

/// `across` is how many of the finest features span the widest filled object.
pub(super) fn define_roulette_depth(functions: &mut Functions, across: Sym) {
    let depth = (across.square() * 10.0).clamp(ROULETTE_DEPTHS[0], ROULETTE_DEPTHS[1]);
    functions.define_uniform("roulette_depth", &[("depth", &[depth])]);
}

fn by_paper(field: &SharedField, ray: &Ray, method: Stepping) -> Crossing {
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
        &ray.segment(field.feature_size()),
        (ray.start.position(), ray.direction),
        field.feature_size(),
        distance,
    );
    Crossing::of_hit(ray, hit, |t| field.normal(ray.at(t)))
}
