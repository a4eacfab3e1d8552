//! Chooses the parts of a fill that media can replace, and has those media measured.

use glam::DVec3;
use msgeo_optics::homogenise::{self, Flaw, MeasurableFill, Measurement};
use msgeo_scene::recorded::{Csg, GradingAxis, SharedField, World};
use std::sync::Arc;

/// A part stays exact unless its object's mean chord spans this many of its spacings. Below that,
/// tracing it is cheap, and a medium would miss its graininess.
pub(super) const THICK: f64 = 50.0;
/// With fewer features along an object's mean chord, single glints show, so lights are not softened.
pub(super) const MANY_FEATURES: f64 = 10.0;
/// Parts whose spacings lie within this ratio become one medium.
const ALIKE: f64 = 2.5;

/// What `auto` transport finds in a scene.
#[derive(Default)]
pub(super) struct FoundMedia {
    pub(super) media: Vec<Medium>,
    pub(super) remarks: Vec<String>,
    pub(super) softens_lights: bool,
    pub(super) parts_nearby: u32,
    /// Whether a fill went without a medium that it would get if it were compiled in.
    pub(super) has_graded_instances: bool,
}

pub(super) struct Medium {
    pub(super) object: usize,
    pub(super) measurement: Arc<Measurement>,
    pub(super) grading_axes: Vec<GradingAxis>,
    /// The indices of its two materials.
    pub(super) fill: usize,
    pub(super) background: usize,
    /// The diagonal of its object's box.
    pub(super) size: f64,
}

/// The search for one object's media.
pub(super) struct MediumSearch<'a> {
    pub(super) world: &'a World<'a>,
    pub(super) object: usize,
    pub(super) parts: &'a [SharedField],
    pub(super) media: &'a mut Vec<Medium>,
    /// Why some fine part got no medium.
    pub(super) obstacle: Option<&'static str>,
}

impl MediumSearch<'_> {
    /// Orders a fill's parts from coarse to fine, and marks each group of the finest that a medium can
    /// replace. Shaders test a marked group last, so that it alone decides the material there.
    pub(super) fn mark_media(&mut self, tree: &Csg<u32>, negated: bool) -> Csg<u32> {
        let (join, mut members): (fn(_) -> _, _) = match tree {
            Csg::Not(inner) => return Csg::Not(self.mark_media(inner, !negated).into()),
            Csg::Any(_) => (Csg::Any, members(tree, true)),
            Csg::All(_) => (Csg::All, members(tree, false)),
            _ => return self.mark(tree.clone(), negated),
        };
        members.sort_by(|a, b| self.spacings(b)[1].total_cmp(&self.spacings(a)[1]));
        let mut fine = None;
        while let Some(finest) =
            members.last().map(|last| self.spacings(last)[1]).filter(|it| it.is_finite())
        {
            let alike = members.partition_point(|tree| self.spacings(tree)[1] > finest * ALIKE);
            let run = members.split_off(alike).into_iter().chain(fine).collect();
            fine = Some(self.mark(join(run), negated));
        }
        let fine = fine.unwrap_or_else(|| {
            members.sort_by(|a, b| self.spacings(b)[0].total_cmp(&self.spacings(a)[0]));
            self.mark_media(&members.pop().expect("a combination has members"), negated)
        });
        join(members.into_iter().chain([fine]).collect())
    }

    /// The least and greatest spacing of some parts; infinite for one that must stay exact.
    fn spacings(&self, tree: &Csg<u32>) -> [f64; 2] {
        let widest = homogenise::mean_chord(&self.world.objects[self.object]) / THICK;
        let each = tree.leaves().into_iter().map(|&part| self.parts[part as usize].spacing().now());
        each.map(|spacing| if spacing <= widest { spacing } else { f64::INFINITY })
            .fold([f64::INFINITY, 0.0], |[least, most], it| [least.min(it), most.max(it)])
    }

    fn measurable(&self, tree: &Csg<u32>, negated: bool) -> Option<MeasurableFill> {
        let solid = tree.map(&mut |&part| self.parts[part as usize].clone());
        MeasurableFill::new(
            self.world,
            self.object,
            &if negated { Csg::Not(solid.into()) } else { solid },
        )
    }

    fn mark(&mut self, tree: Csg<u32>, negated: bool) -> Csg<u32> {
        if self.spacings(&tree)[1].is_infinite() {
            return tree;
        }
        match self.medium(&tree, negated) {
            Ok(medium) => {
                self.media.push(medium);
                Csg::Medium { index: self.media.len() - 1, negated, parts: tree.into() }
            }
            Err(obstacle) => {
                self.obstacle = self.obstacle.or(obstacle);
                tree
            }
        }
    }

    /// The error says why there is no medium. It is `None` if tracing the parts is quick anyway.
    fn medium(&self, tree: &Csg<u32>, negated: bool) -> Result<Medium, Option<&'static str>> {
        let object = &self.world.objects[self.object];
        let measurable =
            self.measurable(tree, negated).ok_or("its pattern changes from place to place")?;
        let measurement =
            measurable.measure(self.world).ok_or("more than three formulas grade it")?;
        if let Some(flaw) = measurement.flaw() {
            return Err(match flaw {
                Flaw::Sparse => None,
                Flaw::Aligned => Some("it is aligned or stretched, so light spreads unevenly"),
                Flaw::Corridors => Some("light runs far along its gaps"),
                Flaw::ScalesApart => Some("light diffuses between its coarsest features"),
                Flaw::Abrupt => Some("its grading is abrupt"),
            });
        }
        let [low, high] = object.region().ok_or(None)?.now().map(DVec3::from);
        Ok(Medium {
            object: self.object,
            measurement,
            grading_axes: measurable.grading_axes,
            fill: object.fill.as_ref().ok_or(None)?.1,
            background: homogenise::background(self.world, self.object),
            size: low.distance(high),
        })
    }
}

/// The members of a union or of an intersection, with nested ones of the same kind flattened.
fn members(tree: &Csg<u32>, of_union: bool) -> Vec<Csg<u32>> {
    match (tree, of_union) {
        (Csg::Any(trees), true) | (Csg::All(trees), false) => {
            trees.iter().flat_map(|tree| members(tree, of_union)).collect()
        }
        _ => vec![tree.clone()],
    }
}
