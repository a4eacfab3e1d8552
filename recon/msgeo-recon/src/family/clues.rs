//! First estimates of a material, which are measured before any model is tried.

use msgeo_scene::description::{Formula, Unit};

/// Which phase a model's field describes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Phase {
    /// The field is the solid, in empty space.
    Solid,
    /// The field is the voids in a solid block.
    Voids,
}

impl Phase {
    /// Which way the solid fraction moves when the structure grows.
    pub(crate) fn sign(self) -> f64 {
        self.pick(1.0, -1.0)
    }

    /// The first for the solid, and the second for voids.
    pub(crate) fn pick<T>(self, solid: T, voids: T) -> T {
        if self == Self::Solid { solid } else { voids }
    }
}

/// How anisotropic a scan's features are, relative to their size along the middle principal axis.
#[derive(Clone, Copy)]
pub(crate) struct Stretch {
    /// Their relative size along the first principal axis.
    pub(crate) long: f64,
    /// Their relative size along the last.
    pub(crate) thin: f64,
    /// The principal axes, as columns.
    pub(crate) axes: [[f64; 3]; 3],
}

impl Stretch {
    /// None yet, along x, y and z.
    pub(crate) const NONE: Self =
        Self { long: 1.0, thin: 1.0, axes: [[1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]] };
}

/// How long features, such as fibres, line up.
#[derive(Clone, Copy)]
pub(crate) struct Alignment {
    pub(crate) axis: [f64; 3],
    /// 1 if they all lie along the axis, -1 if they all lie across it, and 0 if they are isotropic.
    pub(crate) degree: f64,
}

/// The estimates that both a scan and a micrograph give.
#[derive(Clone, Copy)]
pub(crate) struct Clues {
    /// The mean chord length of the minority phase.
    pub(crate) chord: f64,
    /// The range allowed to a model's length scale.
    pub(crate) size_range: [f64; 2],
    pub(crate) fabric: Stretch,
    /// Whether that is beyond chance.
    pub(crate) is_anisotropic: bool,
    /// The principal values of the orientation tensor, along the same axes, if the features are fibres.
    pub(crate) orientation: [f64; 3],
    pub(crate) alignment: Alignment,
    /// Whether the data are one section, which cannot show an orientation in space.
    pub(crate) is_section: bool,
    pub(crate) unit: Unit,
    /// The side of a model's box.
    pub(crate) box_side: f64,
}

impl Clues {
    /// Values that are good for nothing but listing the families' models.
    fn typical(is_anisotropic: bool) -> Self {
        Self {
            chord: 5.0,
            size_range: [0.3, 200.0],
            fabric: Stretch { long: 2.0, thin: 0.7, ..Stretch::NONE },
            is_anisotropic,
            orientation: [0.6, 0.3, 0.1],
            alignment: Alignment { axis: [0.0, 0.0, 1.0], degree: 0.8 },
            is_section: false,
            unit: Unit::default(),
            box_side: 100.0,
        }
    }

    pub(crate) fn structure(&self, phase: Phase, solid_fraction: f64) -> Structure {
        Structure { clues: *self, phase, solid_fraction }
    }
}

/// The slow tail of a two-point correlation that first falls quickly, as it does for large grains
/// with fine pores in them.
#[derive(Clone, Copy)]
pub(crate) struct Plateau {
    /// The correlation that is left after the quick fall.
    pub(crate) height: f64,
    /// The distance at which the correlation has fallen to 1/e of that.
    pub(crate) length: f64,
}

/// The estimates from a scan.
pub(crate) struct ScanClues {
    pub(crate) common: Clues,
    pub(crate) solid_fraction: f64,
    pub(crate) plateau: Plateau,
    /// Whether the family was named, so that it must start even where it looks unlikely.
    pub(crate) is_asked_for: bool,
}

impl ScanClues {
    /// Values that are good for nothing but listing the families' models.
    pub(crate) fn typical(solid_fraction: f64, is_anisotropic: bool) -> Self {
        let plateau = Plateau { height: 0.4, length: 12.0 };
        Self { common: Clues::typical(is_anisotropic), solid_fraction, plateau, is_asked_for: true }
    }

    pub(crate) fn structure(&self, phase: Phase) -> Structure {
        self.common.structure(phase, self.solid_fraction)
    }

    /// The phase that fills less of the scan.
    pub(crate) fn minority(&self) -> Phase {
        if self.solid_fraction > 0.5 { Phase::Voids } else { Phase::Solid }
    }

    /// Each phase whose volume fraction is accepted, as a structure.
    pub(crate) fn structures(
        &self,
        accepts: impl Fn(f64) -> bool,
    ) -> impl Iterator<Item = Structure> {
        let both = [Phase::Solid, Phase::Voids].map(|phase| self.structure(phase));
        both.into_iter().filter(move |structure| accepts(structure.fraction()))
    }
}

/// The estimates from a micrograph. It shows the solid fraction too faintly to measure, so a family
/// starts from several.
pub(crate) struct MicrographClues {
    pub(crate) common: Clues,
    /// The height of the slab's top face, which the microscope looks down on.
    pub(crate) top: f64,
    pub(crate) powder: Option<Powder>,
    pub(crate) streaks: Option<Streaks>,
}

/// The round outlines on a plain ground.
pub(crate) struct Powder {
    /// At least one, from the smallest.
    pub(crate) radii: Vec<f64>,
    /// The sum of their areas, over the picture's.
    pub(crate) coverage: f64,
    /// The ground's level, as a share of theirs.
    pub(crate) substrate: f64,
}

/// The long, bright ridges.
#[derive(Clone, Copy)]
pub(crate) struct Streaks {
    pub(crate) radius: f64,
    /// Their commonest direction, in radians anticlockwise, and the mean squared cosine from that.
    pub(crate) angle: f64,
    pub(crate) share_along: f64,
    /// Whether they are surely fibres, so that a mat is worth trying in every form.
    pub(crate) are_sure: bool,
}

impl MicrographClues {
    /// Values that are good for nothing but listing the families' models.
    pub(crate) fn typical() -> Self {
        Self {
            common: Clues::typical(false),
            top: 50.0,
            powder: Some(Powder { radii: vec![2.0, 2.1, 5.0], coverage: 0.4, substrate: 0.2 }),
            streaks: Some(Streaks { radius: 2.0, angle: 0.3, share_along: 0.6, are_sure: true }),
        }
    }

    /// A phase as a structure, at each of some solid fractions.
    pub(crate) fn structures(&self, phase: Phase, solid_fractions: [f64; 2]) -> [Structure; 2] {
        solid_fractions.map(|fraction| self.common.structure(phase, fraction))
    }

    /// A condition that keeps only the pieces centred at least `depth` times `length` below the top.
    pub(crate) fn below_top(&self, depth: f64, length: &str) -> Formula {
        format!("z < {} - {depth} * {length}", self.top).into()
    }
}

/// One phase of a material, which a model's field is to describe.
#[derive(Clone, Copy)]
pub(crate) struct Structure {
    pub(crate) clues: Clues,
    pub(crate) phase: Phase,
    pub(crate) solid_fraction: f64,
}

impl Structure {
    /// The volume fraction of this phase.
    pub(crate) fn fraction(&self) -> f64 {
        self.phase.pick(self.solid_fraction, 1.0 - self.solid_fraction)
    }

    /// This phase's mean chord length over the minority phase's. The two share one interface, so
    /// their chords are in the ratio of their volume fractions.
    pub(crate) fn relative_chord(&self) -> f64 {
        self.fraction() / self.fraction().min(1.0 - self.fraction())
    }

    /// What particles of this phase are called.
    pub(crate) fn particles(&self) -> &'static str {
        self.phase.pick("grains", "voids")
    }
}
