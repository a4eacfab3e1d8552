//! Turns measured media into the tables that shaders read.

use super::choice::choose;
use super::functions::{Functions, Signature};
use super::medium_search::{FoundMedia, Medium};
use super::{Media, MediumTable};
use crate::interface::records::{MediumNode, MediumRecord};
use msgeo_graph::Sym;
use msgeo_optics::homogenise::{Coefficients, Measurement};
use msgeo_scene::recorded::GradingAxis;
use sdf_core::Real;

/// The fewest and the most segments that a path traces exactly, however fine the fill.
const EXACT_SEGMENTS: [f64; 2] = [3.0, 64.0];

pub(super) fn add(functions: &mut Functions, found: FoundMedia) -> Media {
    let FoundMedia { media, remarks, softens_lights, parts_nearby, .. } = found;
    let grading_axes = media.iter().map(|medium| medium.grading_axes.len()).max().unwrap_or(0);
    if grading_axes > 0 {
        // Each grading axis is already a function of these first four inputs.
        let mut inputs = Signature(vec![("position", 3), ("radius", 1)]);
        let chosen =
            choose(inputs.scalar("index"), media.iter().map(Medium::coordinates).enumerate());
        let outputs = [("here", &chosen[..3]), ("least", &chosen[3..6]), ("most", &chosen[6..])];
        functions.define("medium_coordinates", &inputs, &outputs);
    }
    let tables = media.iter().map(Medium::table).collect();
    Media { tables, grading_axes, parts_nearby, softens_lights, remarks }
}

impl Medium {
    fn table(&self) -> MediumTable {
        let (measured, densest) = (&self.measurement, self.measurement.densest());
        let node = |node: &Coefficients| {
            let (transport, absorption) = self.physical(node);
            let absorption = absorption.map(f64::sqrt).into();
            MediumNode { transport: transport.sqrt(), fraction: node.fraction.sqrt(), absorption }
        };
        let capacity = measured.materials.capacity(densest.fraction);
        let record = MediumRecord {
            spacing: measured.spacing,
            exact_segments: self.exact_segments(),
            mean_cosine: measured.mean_cosine().min(0.999_999),
            segments: densest.segments / (densest.transport * capacity.powi(2)).max(1e-30),
            fill: self.fill,
            background: self.background,
            contrast: measured.materials.capacity(1.0),
            size: self.size,
            most_transport: measured
                .nodes
                .iter()
                .map(|node| self.physical(node).0)
                .fold(0.0, f64::max),
            side: measured.side as f64,
            first_quantile: 0,
            first_node: 0,
            quantile_steps: (measured.quantiles.len() - 1) as f64,
            particle: (densest.fraction < 0.5).then_some(self.fill),
        };
        let nodes = measured.nodes.iter().map(node).collect();
        MediumTable { record, quantiles: measured.quantiles.clone(), nodes }
    }

    /// The transport and absorption coefficients of a medium that holds as much light as the mixture
    /// does. Paths enter and leave it through both materials, and not only through the background.
    fn physical(&self, node: &Coefficients) -> (f64, [f64; 3]) {
        let capacity = self.measurement.materials.capacity(node.fraction);
        (node.transport * capacity, node.absorption.map(|rate| rate / capacity))
    }

    /// How many surfaces a path meets before the medium may take over.
    ///
    /// The first flights depend on the view's angle to the field's grid. Also, the darker a fill is,
    /// the more of its light comes from short paths, which depend on the shapes of its particles.
    fn exact_segments(&self) -> f64 {
        let densest = self.measurement.densest();
        let transport = densest.transport.max(1e-30);
        // An absorbing background does the same to a path in the medium, or very nearly.
        let darkest = densest.absorption.into_iter().fold(0.0, f64::max);
        let absorbed = (0.5 * densest.loss * densest.segments + 0.1 * darkest) / transport;
        let free_paths = (25.0 * absorbed.sqrt() - 1.0).clamp(0.0, 4.0);
        let is_dilute = densest.segments * self.measurement.spacing < 0.005;
        let least = if is_dilute { 0.0 } else { EXACT_SEGMENTS[0] };
        (free_paths * densest.segments / transport).clamp(least, EXACT_SEGMENTS[1])
    }

    /// Whether scattering mostly falls along an axis of the table. If so, the axis's two ends are
    /// swapped, so that two opposite corners of a box in the table bound the scattering within it.
    fn falls_along(&self, axis: usize) -> bool {
        let Measurement { side, nodes, .. } = &*self.measurement;
        let lean = |(index, node): (usize, &Coefficients)| {
            node.transport
                * ((index / side.pow(axis as u32) % side) as f64 - (side - 1) as f64 / 2.0)
        };
        nodes.iter().enumerate().map(lean).sum::<f64>() < 0.0
    }

    /// Three positions in the table: a point's own, and those of the least and the most scattering
    /// within a radius of it.
    fn coordinates(&self) -> [Sym; 9] {
        let last = (self.measurement.side - 1) as f64;
        std::array::from_fn(|slot| {
            let Some(&GradingAxis { value, nearby, range: [low, high], .. }) =
                self.grading_axes.get(slot % 3)
            else {
                return 0.0.into();
            };
            let falls = usize::from(self.falls_along(slot % 3));
            let value = [value, nearby[falls], nearby[1 - falls]][slot / 3];
            // As parameters, so that a new range needs no new shader.
            ((value - Sym::parameter(low)) * Sym::parameter(last / (high - low))).clamp(0.0, last)
        })
    }
}
