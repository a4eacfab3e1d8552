//! The built-in models, as scenes that a person can read.
//!
//! In each, `size` scales the structure, `fraction` sets how much of it there is, and `seed`
//! picks the arrangement.

use super::axes::principal_axes;
use super::sections::Layout;
use msgeo_scene::description::*;
use msgeo_solid::Volume;

/// The field that fills the box.
const STRUCTURE: &str = "structure";

#[derive(Clone)]
pub(super) struct Family {
    pub(super) name: String,
    pub(super) description: Description,
    /// Whether it has so much to vary that it starts far from its best.
    pub(super) is_flexible: bool,
    /// Whether it can pass for a sample's chance clumps of spheres, as ellipsoids can.
    pub(super) mimics_clumps: bool,
}

/// To so many significant digits.
pub(super) fn rounded(value: f64, digits: usize) -> f64 {
    format!("{value:.*e}", digits - 1).parse().unwrap_or(value)
}

fn hundredths(value: f64) -> f64 {
    (value * 100.0).round() / 100.0 + 0.0
}

fn param(name: &str) -> Formula {
    name.into()
}

impl Family {
    fn ranged(mut self, name: &str, value: f64, [low, high]: [f64; 2], meaning: &str) -> Self {
        let [value, low, high] = [value.clamp(low, high), low, high].map(|it| rounded(it, 3));
        let parameter = Parameter::new(value).range([low, high]);
        self.description =
            self.description.param(name, parameter).comment(&["params", name], meaning);
        self
    }

    fn fraction(self, share: f64, range: [f64; 2]) -> Self {
        self.ranged("fraction", share, range, "of the volume")
    }

    fn field(self, name: &str, field: impl Into<Field>) -> Self {
        Self { description: self.description.field(name, field.into()), ..self }
    }

    /// With the field as its structure, stretched if the scan is.
    fn stretched(self, field: impl Into<Field>, stretch: Option<&Stretch>) -> Self {
        let Some(&Stretch { long, thin, axes }) = stretch else {
            return self.field(STRUCTURE, field);
        };
        let transform =
            Transform::new("round").scale([param("long"), 1.into(), param("thin")]).matrix(axes);
        self.ranged("long", long, [0.8, 20.0], "the stretch along the first column of `matrix`")
            .ranged("thin", thin, [0.05, 1.25], "and along the last")
            .field("round", field)
            .field(STRUCTURE, transform)
    }

    fn flexible(self) -> Self {
        Self { is_flexible: true, ..self }
    }
}

/// How much longer, and how much thinner, a scan's features are along its first and last axes.
struct Stretch {
    long: f64,
    thin: f64,
    /// As columns.
    axes: [[f64; 3]; 3],
}

/// The families of one scan whose structure is its solid, or else the voids in it.
struct Catalogue<'a> {
    layout: &'a Layout,
    unit: Unit,
    solid: f64,
    chord: f64,
    voids: bool,
}

impl Catalogue<'_> {
    /// A box that still lacks its structure, whose `size` starts at so many chords.
    fn family(&self, name: &str, chords: f64, meaning: &str) -> Family {
        let Layout { size, spacing, .. } = self.layout;
        let sides = [0, 1, 2].map(|axis| rounded(size[axis] as f64 * spacing[axis], 12));
        let range = [
            spacing.iter().copied().fold(f64::MAX, f64::min) * 0.3,
            sides.into_iter().fold(0.0, f64::max) * 2.0,
        ];
        let description = Description::new()
            .comment(&[], &format!("A statistical model of a scan: {name}."))
            .unit(self.unit)
            .material("solid", Diffuse::new().color([0.75, 0.72, 0.66]));
        let block = Object::new(Cuboid::new().size(sides));
        let description = match self.voids {
            true => description
                .material("air", Dielectric::new().ior(1))
                .object(block.material("solid").fill(Fill::new(STRUCTURE, "air"))),
            false => description.object(block.fill(Fill::new(STRUCTURE, "solid"))),
        };
        let family =
            Family { name: name.into(), description, is_flexible: false, mimics_clumps: false };
        family.ranged("size", self.chord * chords, range, meaning)
    }

    fn share(&self) -> f64 {
        if self.voids { 1.0 - self.solid } else { self.solid }
    }

    fn noun(&self) -> &str {
        if self.voids { "voids" } else { "grains" }
    }

    /// Three classes of sizes.
    fn mixed_particles(&self, stretch: Option<&Stretch>) -> Family {
        let name = match stretch {
            Some(_) => format!("aligned ellipsoidal {}", self.noun()),
            None => format!("round {} of mixed sizes", self.noun()),
        };
        let mut family = self.family(&name, 0.7, "the largest radius in the smallest class");
        family = family.ranged("ratio", 1.7, [1.0, 5.0], "from one class of sizes to the next");
        let (size, ratio, seed) = (param("size"), param("ratio"), 3 * param("seed"));
        for (field, radius, seed, fraction, part, meaning) in [
            (
                "small",
                size.clone(),
                seed.clone(),
                "fraction",
                0.5,
                "of the volume, in the smallest class",
            ),
            ("middling", &size * &ratio, &seed + 1, "middling", 0.35, "in the next"),
            ("large", &size * ratio.pow(2), &seed + 2, "large", 0.15, "in the largest"),
        ] {
            let cloud = Particles::new(Uniform::new(0.55 * &radius, radius))
                .volume_fraction(fraction)
                .seed(seed);
            let share = 1.0 - (1.0 - self.share()).powf(part);
            family = family.ranged(fraction, share, [0.0002, 0.8], meaning).field(field, cloud);
        }
        let family = family.stretched(Union::new(["small", "middling", "large"]), stretch);
        Family { mimics_clumps: stretch.is_some(), ..family.flexible() }
    }

    /// One class of sizes.
    fn like_particles(&self) -> Vec<Family> {
        let (noun, share, mut families) = (self.noun(), self.share(), Vec::new());
        let radius = Uniform::new(param("size") * "smallest", "size");
        let cloud = Particles::new(radius).volume_fraction("fraction").seed("seed");
        let family = |name: String, chords, meaning| {
            let family = self.family(&name, chords, meaning).fraction(share, [0.0005, 0.97]);
            family.ranged("smallest", 0.7, [0.1, 1.0], "radius, over the largest")
        };
        if share < 0.5 {
            let family = family(format!("round {noun} of like size"), 0.85, "the largest radius");
            // Thinning a finer grid places them as chance would.
            families.push(family.field(STRUCTURE, cloud.clone().accept(0.2)).flexible());
        }
        families.push(
            family(format!("round {noun}, evenly spaced"), 0.85, "the largest radius")
                .ranged("jitter", 0.8, [0.0, 1.0], "0 is a lattice")
                .field(STRUCTURE, cloud.clone().jitter("jitter")),
        );
        for (adjective, aspect) in
            [("long", 2.5), ("flat", 0.4)].into_iter().filter(|_| share < 0.4)
        {
            let shape = Ellipsoid::new().radii([1.into(), param("aspect"), 1.into()]);
            let family =
                family(format!("{adjective} ellipsoidal {noun}"), 1.7, "the largest semi-axis")
                    .ranged("aspect", aspect, [0.12, 8.0], "length over width")
                    .field(STRUCTURE, cloud.clone().shape(shape));
            families.push(Family { mimics_clumps: true, ..family });
        }
        families
    }

    fn fibres(&self, axis: [f64; 3], alignment: f64) -> Family {
        let range = if self.layout.flat { [-0.001, 0.001] } else { [-1.0, 1.0] };
        let fibres = Fibres::new("size", "fraction").axis(axis).alignment("alignment");
        self.family(if self.voids { "straight channels" } else { "fibres" }, 0.5, "the radius")
            .fraction(self.share(), [0.0005, 0.95])
            .ranged("alignment", alignment, range, "1 along the axis, -1 across it")
            .field(STRUCTURE, fibres.directions(20).seed("seed"))
            .flexible()
    }

    fn networks(&self) -> Vec<Family> {
        let (suffix, share) = (if self.voids { ", as voids" } else { "" }, self.share());
        let cell = 1.0 / share.min(1.0 - share).max(0.02).sqrt();
        let foams = [("closed", false), ("open", true)].map(|(kind, open)| {
            self.family(
                &format!("{kind}-cell foam{suffix}"),
                2.0 * cell,
                "the distance between pores",
            )
            .field(STRUCTURE, Foam::new("size").density("fraction").open(open).seed("seed"))
        });
        let surfaces = MinimalSurface::NAMED.iter().filter(|(_, surface)| {
            use MinimalSurface::{Diamond, Gyroid, Primitive};
            !self.voids && matches!(surface, Gyroid | Diamond | Primitive)
        });
        let lattices = surfaces.flat_map(|&(name, surface)| {
            [("sheet", Part::Sheet), ("network", Part::Network)].map(|(kind, part)| {
                self.family(&format!("{name} {kind}"), 2.5 * cell, "the period")
                    .field(STRUCTURE, Tpms::new(surface, "size").part(part).density("fraction"))
            })
        });
        foams
            .into_iter()
            .chain(lattices)
            .map(|family| family.fraction(share, [0.006, 0.99]))
            .collect()
    }

    fn random_fields(&self, stretch: Option<&Stretch>) -> [Family; 2] {
        let waves = |density| {
            Spinodoid::new("size").density(density).spread("spread").waves(96).seed("seed")
        };
        let spread =
            |family: Family| family.ranged("spread", 1.0, [0.0, 3.0], "of wavelengths, in octaves");
        let [solid, rarer] = [false, self.solid > 0.5].map(|voids| Catalogue { voids, ..*self });
        let blobs = solid
            .family("Gaussian random field", 3.5, "the middle wavelength")
            .fraction(self.solid, [0.006, 0.994]);
        let walls = rarer
            .family("walls of a random field", 7.0, "the middle wavelength")
            .ranged("fraction", rarer.share(), [0.005, 0.8], "about the walls' share of the volume")
            .ranged("level", 0.35, [0.02, 0.5], "the share on their one side")
            .field("blobs", waves("level"));
        let level = param("level");
        let thickness = 0.13 * param("fraction") * "size" / (&level * (1 - &level)).pow(0.8);
        [
            spread(blobs).stretched(waves("fraction"), stretch),
            spread(walls).stretched(Shell::new("blobs", thickness), stretch),
        ]
    }
}

/// `chord` is the mean chord of the rarer phase. Each family still lacks its `seed`.
pub(super) fn all(
    scan: &Volume,
    layout: &Layout,
    unit: Unit,
    solid: f64,
    chord: f64,
) -> Vec<Family> {
    let (axes, [least, middle, most]) = principal_axes(scan);
    let axes = [0, 1, 2].map(|row| [0, 1, 2].map(|column| hundredths(axes[(row, column)])));
    let [long, thin] = [least, most].map(|end| (middle / end).powf(0.65));
    let stretch = (most > 1.25 * least).then_some(Stretch { long, thin, axes });
    let (column, sign) = if middle - least >= most - middle { (0, 1.0) } else { (2, -1.0) };
    let catalogues =
        [solid > 0.5, solid <= 0.5].map(|voids| Catalogue { layout, unit, solid, chord, voids });
    let mut families = Vec::new();
    for catalogue in &catalogues {
        let share = catalogue.share();
        if share < 0.9 {
            families.push(catalogue.mixed_particles(None));
            families.extend(catalogue.like_particles());
            families.extend(stretch.as_ref().map(|it| catalogue.mixed_particles(Some(it))));
        }
        if share < 0.7 {
            let alignment = sign * (1.0 - (least / most).sqrt());
            families.push(catalogue.fibres(axes.map(|row| row[column]), alignment));
        }
        if !catalogue.voids || share < 0.5 {
            families.extend(catalogue.networks());
        }
    }
    families.extend(catalogues[0].random_fields(stretch.as_ref()));
    families
}
