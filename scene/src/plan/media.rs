//! Chooses the media that stand for a scene's fine fills, and lays them out for `media.glsl`.

use super::{Builder, Tree, choose};
use crate::fields::Shared;
use crate::formula::Control;
use crate::medium::{self, Candidate, Coefficients, Flaw, Measurement};
use crate::world::World;
use glam::DVec3;
use msgeo_graph::Sym;
use sdf_core::Real;
use std::sync::Arc;

/// A part stays exact unless its object's mean chord spans this many of its spacings. Below that,
/// tracing it is cheap, and a medium would miss its graininess.
pub(super) const THICK: f64 = 50.0;
/// Parts whose spacings lie within this ratio become a medium together.
const ALIKE: f64 = 2.5;
/// The fewest and the most segments that a path traces exactly, however fine the fill.
const PATIENCE: [f64; 2] = [3.0, 64.0];
/// Words that describe each medium at the start of the buffer, in whole quads.
pub const MEDIUM_WORDS: usize = 16;

pub(super) struct Medium {
    pub(super) object: usize,
    measurement: Arc<Measurement>,
    pub(super) controls: Vec<Control>,
    /// The fill's material and its background.
    materials: [usize; 2],
    /// The diagonal of its object's box.
    pub(super) size: f64,
}

/// The search for one object's media.
pub(super) struct Layering<'a> {
    pub(super) world: &'a World<'a>,
    pub(super) object: usize,
    pub(super) parts: &'a [Shared],
    pub(super) media: &'a mut Vec<Medium>,
    /// Why some fine part got no medium.
    pub(super) obstacle: Option<&'static str>,
}

impl Layering<'_> {
    /// Orders a fill's parts from coarse to fine, and marks each run of the finest that a medium
    /// can stand for. A marked run is looked up last, so that it alone decides the material.
    pub(super) fn layer(&mut self, tree: &Tree<u32>, negated: bool) -> Tree<u32> {
        let (join, mut members): (fn(_) -> _, _) = match tree {
            Tree::Not(inner) => return Tree::Not(self.layer(inner, !negated).into()),
            Tree::Any(_) => (Tree::Any, members(tree, true)),
            Tree::All(_) => (Tree::All, members(tree, false)),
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
            self.layer(&members.pop().expect("a combination has members"), negated)
        });
        join(members.into_iter().chain([fine]).collect())
    }

    /// The least and greatest spacing of some parts; infinite for one that must stay exact.
    fn spacings(&self, tree: &Tree<u32>) -> [f64; 2] {
        let widest = medium::mean_chord(&self.world.objects[self.object]) / THICK;
        let each = tree.leaves().into_iter().map(|&part| self.parts[part as usize].spacing().now());
        each.map(|spacing| if spacing <= widest { spacing } else { f64::INFINITY })
            .fold([f64::INFINITY, 0.0], |[least, most], it| [least.min(it), most.max(it)])
    }

    fn candidate(&self, tree: &Tree<u32>, negated: bool) -> Option<Candidate> {
        let solid = tree.map(&mut |&part| self.parts[part as usize].clone());
        Candidate::new(
            self.world,
            self.object,
            &if negated { Tree::Not(solid.into()) } else { solid },
        )
    }

    fn mark(&mut self, tree: Tree<u32>, negated: bool) -> Tree<u32> {
        if self.spacings(&tree)[1].is_infinite() {
            return tree;
        }
        match self.medium(&tree, negated) {
            Ok(medium) => {
                self.media.push(medium);
                Tree::Medium { index: self.media.len() - 1, negated, parts: tree.into() }
            }
            Err(obstacle) => {
                self.obstacle = self.obstacle.or(obstacle);
                tree
            }
        }
    }

    /// The error says what is in the way, unless tracing the parts is quick anyway.
    fn medium(&self, tree: &Tree<u32>, negated: bool) -> Result<Medium, Option<&'static str>> {
        let object = &self.world.objects[self.object];
        let candidate =
            self.candidate(tree, negated).ok_or("its pattern changes from place to place")?;
        let measurement =
            candidate.measure(self.world).ok_or("more than three formulas grade it")?;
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
            controls: candidate.controls,
            materials: [
                object.fill.as_ref().ok_or(None)?.1,
                medium::background(self.world, self.object),
            ],
            size: low.distance(high),
        })
    }
}

/// The members of a union or of an intersection, with those of the same kind within it opened.
fn members(tree: &Tree<u32>, of_union: bool) -> Vec<Tree<u32>> {
    match (tree, of_union) {
        (Tree::Any(trees), true) | (Tree::All(trees), false) => {
            trees.iter().flat_map(|tree| members(tree, of_union)).collect()
        }
        _ => vec![tree.clone()],
    }
}

impl Medium {
    /// The coefficients of a medium that holds as much light as the mixture, which paths enter
    /// and leave through both of its materials.
    fn physical(&self, node: &Coefficients) -> (f64, [f64; 3]) {
        let capacity = self.measurement.materials.capacity(node.fraction);
        (node.transport * capacity, node.absorption.map(|rate| rate / capacity))
    }

    /// How many surfaces a path meets before the medium may take over.
    ///
    /// The first flights depend on how the view lies to the field's grid. And the darker a fill,
    /// the more of its light comes from short paths, which know the shapes of its particles.
    fn patience(&self) -> f64 {
        let densest = self.measurement.densest();
        let transport = densest.transport.max(1e-30);
        // An absorbing background does the same to a path in the medium, or very nearly.
        let darkest = densest.absorption.into_iter().fold(0.0, f64::max);
        let absorbed = (0.5 * densest.loss * densest.segments + 0.1 * darkest) / transport;
        let free_paths = (25.0 * absorbed.sqrt() - 1.0).clamp(0.0, 4.0);
        let is_dilute = densest.segments * self.measurement.spacing < 0.005;
        let least = if is_dilute { 0.0 } else { PATIENCE[0] };
        (free_paths * densest.segments / transport).clamp(least, PATIENCE[1])
    }

    /// Whether scattering mostly falls as a control rises. Such an axis is turned round, so that
    /// the corners of a box of controls bound the scattering within it.
    fn falls_along(&self, axis: usize) -> bool {
        let Measurement { side, nodes, .. } = &*self.measurement;
        let lean = |(index, node): (usize, &Coefficients)| {
            node.transport
                * ((index / side.pow(axis as u32) % side) as f64 - (side - 1) as f64 / 2.0)
        };
        nodes.iter().enumerate().map(lean).sum::<f64>() < 0.0
    }

    /// A point's place among the nodes, and then the least and most scattering corners nearby.
    fn coordinates(&self) -> [Sym; 9] {
        let last = (self.measurement.side - 1) as f64;
        std::array::from_fn(|slot| {
            let Some(&Control { value, nearby, range: [low, high], .. }) =
                self.controls.get(slot % 3)
            else {
                return 0.0.into();
            };
            let falls = usize::from(self.falls_along(slot % 3));
            let control = [value, nearby[falls], nearby[1 - falls]][slot / 3];
            // As parameters, so that a new range needs no new shader.
            ((control - Sym::parameter(low)) * Sym::parameter(last / (high - low))).clamp(0.0, last)
        })
    }
}

/// The media's tables, and each one's [`Medium::coordinates`].
#[derive(Default)]
pub(super) struct Tables {
    words: Vec<f64>,
    coordinates: Vec<[Sym; 9]>,
    controls: usize,
}

impl Tables {
    pub(super) fn new(media: &[Medium]) -> Self {
        let mut words = vec![0.0; MEDIUM_WORDS * media.len()];
        for (index, medium) in media.iter().enumerate() {
            let (measured, densest) = (&medium.measurement, medium.measurement.densest());
            let most =
                measured.nodes.iter().map(|node| medium.physical(node).0).fold(0.0, f64::max);
            let header = [
                measured.spacing,
                medium.patience(),
                measured.mean_cosine().min(0.999_999),
                densest.segments
                    / (densest.transport * measured.materials.capacity(densest.fraction).powi(2))
                        .max(1e-30),
                medium.materials[0] as f64,
                medium.materials[1] as f64,
                measured.materials.capacity(1.0),
                medium.size,
                most,
                measured.side as f64,
                words.len() as f64,
                (words.len() + measured.quantiles.len()) as f64,
                if densest.fraction < 0.5 { medium.materials[0] as f64 } else { -1.0 },
            ];
            words[MEDIUM_WORDS * index..][..header.len()].copy_from_slice(&header);
            words.extend(&measured.quantiles);
            for node in &measured.nodes {
                // Roots are nearly straight lines in a radius, and in the root of a number.
                let (transport, [red, green, blue]) = medium.physical(node);
                words.extend([transport, node.fraction, red, green, blue].map(f64::sqrt));
            }
        }
        let controls = media.iter().map(|medium| medium.controls.len()).max().unwrap_or(0);
        Self { words, coordinates: media.iter().map(Medium::coordinates).collect(), controls }
    }
}

impl Builder {
    pub(super) fn add_media(&mut self, tables: Tables) {
        (self.plan.media, self.plan.controls) = (tables.coordinates.len(), tables.controls);
        self.plan.tables =
            tables.words.iter().map(|word| (word.min(1e37) as f32).to_bits()).collect();
        if tables.controls > 0 {
            let chosen = choose(Sym::input(4), tables.coordinates.into_iter().enumerate());
            self.define(
                "medium_coordinates",
                &[("position", 3), ("radius", 1), ("index", 1)],
                &[("here", &chosen[..3]), ("least", &chosen[3..6]), ("most", &chosen[6..])],
            );
        }
    }
}
