//! Voxels that tell which material or which particle is there.

use msgeo_diagnostic::Diagnostic;
use msgeo_scene::{Numbering, Scene, Target};

use super::{Crumbs, Occupancy};
use crate::error::{in_scene, stopped};
use crate::{Grid, Result, Watch};

/// Each material takes a bit of memory for every voxel.
const MAX_MATERIALS: usize = 255;

/// A number for each voxel, and 0 where there is nothing.
pub struct Labels {
    grid: Grid,
    /// Each material's label and voxels. For particles, it is their count and all their voxels.
    parts: Vec<(u32, Occupancy)>,
    numbering: Option<Numbering>,
}

impl Labels {
    /// The label of the [`Material`](msgeo_scene::Material) at each voxel's centre.
    pub fn of_materials(scene: &Scene, grid: &Grid, watch: Watch) -> Result<Self> {
        let materials = scene.materials()?;
        if materials.len() > MAX_MATERIALS {
            let message = format!("at most {MAX_MATERIALS} materials can be labelled");
            let fault = Diagnostic::new("too_large", message).remedy("let objects share them");
            return Err(in_scene(scene, fault));
        }
        let sample = |(index, material): (usize, &msgeo_scene::Material)| {
            let mut watch = |done| watch((index as f64 + done) / materials.len() as f64);
            Ok((
                material.label as u32,
                Occupancy::new(scene, Target::Material(material.label), grid, &mut watch)?,
            ))
        };
        Ok(Self {
            grid: *grid,
            parts: materials.iter().enumerate().map(sample).collect::<Result<_>>()?,
            numbering: None,
        })
    }

    /// The row of the particle there, counted from 1, in the scene's [list](Scene::particles).
    pub fn of_particles(scene: &Scene, grid: &Grid, watch: Watch) -> Result<Self> {
        let numbering = scene.particles()?.numbered(|done| watch(0.3 * done).is_continue());
        let numbering = numbering.ok_or_else(|| stopped(scene, "sampling"))?;
        let fills = Occupancy::new(scene, Target::Fill, grid, &mut |done| watch(0.3 + 0.7 * done))?;
        Ok(Self {
            grid: *grid,
            parts: vec![(numbering.count(), fills)],
            numbering: Some(numbering),
        })
    }

    /// No label is higher.
    pub fn highest(&self) -> u32 {
        self.parts.iter().map(|part| part.0).max().unwrap_or(0)
    }

    /// Clears the crumbs of a solid on the same grid.
    pub fn remove(&mut self, crumbs: &Crumbs) {
        self.parts.iter_mut().for_each(|part| part.1.remove(crumbs));
    }

    /// The layer at `z`, x fastest.
    pub fn layer(&self, z: usize) -> Vec<u32> {
        let [width, height, _] = self.grid.size;
        let (mut labels, mut own) = (vec![0; width * height], vec![0; width * height]);
        for (label, part) in &self.parts {
            part.fill_layer(z, &mut own);
            labels.iter_mut().zip(&own).filter(|it| *it.1 != 0).for_each(|it| *it.0 = *label);
        }
        if let Some(numbering) = &self.numbering {
            let filled = Vec::from_iter((0..labels.len()).filter(|&at| labels[at] != 0));
            let centres = Vec::from_iter(
                filled.iter().map(|at| self.grid.centre([at % width, at / width, z])),
            );
            filled
                .into_iter()
                .zip(numbering.at(&centres))
                .for_each(|(at, number)| labels[at] = number);
        }
        labels
    }
}
