//! The families that are tried on a scan.

use super::axes::principal_axes;
use super::layout::Layout;
use super::specimen::Specimen;
use crate::families::{Catalogue, Clues, Family, Stretch, hundredths};
use msgeo_scene::Unit;

/// The commonest first, each in a cube of one side. Each still lacks its `seed`, and some
/// come more than once, with other starts.
pub(super) fn all(specimen: &Specimen, layout: &Layout, unit: Unit, side: f64) -> Vec<Family> {
    let (axes, [least, middle, most]) = principal_axes(&specimen.codes);
    let axes = [0, 1, 2].map(|row| [0, 1, 2].map(|column| hundredths(axes[(row, column)])));
    let [long, thin] = [least, most].map(|end| (middle / end).powf(0.65));
    let stretch = (most > 1.25 * least).then_some(Stretch { long, thin, axes });
    let (column, sign) = if middle - least >= most - middle { (0, 1.0) } else { (2, -1.0) };
    let sizes = [
        layout.spacing.into_iter().fold(f64::MAX, f64::min) * 0.3,
        layout.sides().into_iter().fold(0.0, f64::max) * 2.0,
    ];
    let Specimen { fraction, chord, .. } = *specimen;
    let clues = Clues { fraction, chord, sizes, is_flat: specimen.is_flat(), unit, side };
    let [solid, voids] = [false, true].map(|voids| Catalogue { clues, voids });
    let [blobs, walls] = solid.random_fields(stretch.as_ref());
    let mut families = vec![blobs];
    families.extend(
        solid.touching_grains(stretch.as_ref()).into_iter().filter(|_| solid.share() > 0.25),
    );
    let catalogues = if solid.share() > 0.5 { [&voids, &solid] } else { [&solid, &voids] };
    for catalogue in catalogues {
        let share = catalogue.share();
        if share < 0.7 {
            let alignment = sign * (1.0 - (least / most).sqrt());
            families.extend(catalogue.fibres(axes.map(|row| row[column]), alignment));
        }
        families.extend(catalogue.packings());
        if share < 0.9 {
            families.extend(catalogue.like_particles());
            families.push(catalogue.mixed_particles(None));
            families.extend(stretch.as_ref().map(|it| catalogue.mixed_particles(Some(it))));
        }
    }
    families.extend(
        voids.touching_grains(stretch.as_ref()).into_iter().take(1).filter(|_| voids.share() > 0.5),
    );
    let plateau = (1.2 * specimen.correlation_at(1.5 * chord)).min(0.9);
    families.extend(solid.porous_grains(plateau, specimen.length_at(0.37 * plateau)));
    families.push(walls);
    families.extend(
        catalogues.iter().filter(|it| !it.voids || it.share() < 0.5).flat_map(|it| it.networks()),
    );
    families
}
