//! One layer of spheres of mixed sizes on a substrate, with the sizes that were measured in a micrograph.

use crate::family::{
    Family, MicrographClues, Model, Phase, Powder, Role, SEED, STRUCTURE, Staging, Starts, param,
};
use crate::rounding::{hundredths, rounded};
use msgeo_scene::description::{Number, Packing, RadiusTable};

pub(super) const FAMILY: Family = Family {
    id: "powder",
    scan: None,
    micrograph: Some(Starts { priority: 0, models: for_micrograph }),
    refines: None,
};

/// The radii in one class of the table are within this ratio.
const CLASS: f64 = 1.1;
/// The most of the substrate that a layer of spheres can hide.
const DENSEST: f64 = 0.69;

fn for_micrograph(clues: &MicrographClues) -> Vec<Model> {
    let Some(Powder { radii, coverage, substrate }) = &clues.powder else { return Vec::new() };
    let (median, largest) = (radii[radii.len() / 2], radii[radii.len() - 1]);
    let (mut classes, mut rest) = (Vec::new(), &radii[..]);
    while let Some(first) = rest.first() {
        let class =
            rest.split_off(..rest.partition_point(|it| *it <= CLASS * first)).unwrap_or_default();
        // The Sauter mean keeps a class's volume over its area.
        let [area, volume] = [2, 3].map(|power| class.iter().map(|it| it.powi(power)).sum::<f64>());
        classes.push((
            Number::from(param("size") * rounded(volume / area / median, 3)),
            Number::from(class.len() as f64),
        ));
    }
    let (radii, weights): (Vec<_>, Vec<_>) = classes.into_iter().unzip();
    let layer = Packing::new(RadiusTable::new(radii, weights), "coverage")
        .layer([0, 0, 1])
        .clumping("clumping")
        .seed(SEED);
    let model =
        Model::new(&clues.common.structure(Phase::Solid, *coverage), "powder of spheres", 1.0, "")
            .param(
                Role::LengthScale,
                "size",
                median,
                [median / 4.0, median * 4.0],
                "the median radius",
            )
            .param(
                Role::ExactFraction,
                "coverage",
                hundredths(*coverage),
                [0.01, DENSEST],
                "the share of the substrate that they hide",
            )
            .param(
                Role::Shape,
                "clumping",
                0.2,
                [0.0, 1.0],
                "assumed, and not measured; 0 is evenly spread",
            )
            .field(STRUCTURE, layer);
    vec![model.staged(Staging::Substrate { height: 2.1 * largest, level: *substrate })]
}
