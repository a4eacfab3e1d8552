//! The built-in models, as scenes that a person can read.
//!
//! In each, `size` scales the structure, `fraction` sets how much of it there is, and `seed`
//! picks the arrangement.

use msgeo_scene::description::*;

/// The field that fills the box.
pub(crate) const STRUCTURE: &str = "structure";
const POROUS: &str = "porous touching grains";

#[derive(Clone)]
pub(crate) struct Family {
    pub(crate) name: String,
    pub(crate) description: Description,
    /// Ranged parameters that the scan gives outright.
    pub(crate) held: Vec<&'static str>,
    /// Whether all of its boundary scales with `size`.
    pub(crate) has_one_scale: bool,
    /// One with more to vary, which is tried from this one's values if this is among the best
    /// and yet not good; with how much larger it starts.
    pub(crate) refined: Option<(Box<Self>, f64)>,
}

/// To so many significant digits.
pub(crate) fn rounded(value: f64, digits: usize) -> f64 {
    format!("{value:.*e}", digits - 1).parse().unwrap_or(value)
}

pub(crate) fn hundredths(value: f64) -> f64 {
    (value * 100.0).round() / 100.0 + 0.0
}

fn param(name: &str) -> Formula {
    name.into()
}

impl Family {
    pub(crate) fn ranged(
        mut self,
        name: &str,
        value: f64,
        [low, high]: [f64; 2],
        meaning: &str,
    ) -> Self {
        let [value, low, high] = [value.clamp(low, high), low, high].map(|it| rounded(it, 3));
        let parameter = Parameter::new(value).range([low, high]);
        self.description =
            self.description.param(name, parameter).comment(&["params", name], meaning);
        self
    }

    /// With another value of a ranged parameter.
    pub(crate) fn start(mut self, name: &str, value: f64) -> Self {
        if let Some(Param::Ranged(parameter)) = self.description.params.get_mut(name) {
            parameter.value = value.into();
        }
        self
    }

    /// For a field that fills just what it is asked to.
    fn fraction(mut self, share: f64, range: [f64; 2]) -> Self {
        self.held.push("fraction");
        self.ranged("fraction", share, range, "of the volume")
    }

    fn field(self, name: &str, field: impl Into<Field>) -> Self {
        Self { description: self.description.field(name, field.into()), ..self }
    }

    /// With fine pores of up to about a radius cut from its structure.
    fn porous(mut self, porosity: f64, radius: f64) -> Self {
        let whole = self.description.fields.shift_remove(STRUCTURE).expect("it has a structure");
        self.description = self.description.field("grains", whole);
        let pores =
            Particles::new(Uniform::new(0.6 * param("fine"), "fine")).volume_fraction("porosity");
        let family = self
            .ranged("porosity", porosity, [0.002, 0.7], "within the grains")
            .ranged(
                "fine",
                radius,
                [0.2 * radius, 6.0 * radius],
                "the largest radius of those pores",
            )
            .field("pores", pores.seed(param("seed") + 1))
            .field(STRUCTURE, Difference::new(["grains", "pores"]));
        Self { has_one_scale: false, ..family }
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
}

/// How much longer, and how much thinner, a scan's features are along its first and last axes.
pub(crate) struct Stretch {
    pub(crate) long: f64,
    pub(crate) thin: f64,
    /// As columns.
    pub(crate) axes: [[f64; 3]; 3],
}

/// What is known of a material before any model is tried.
#[derive(Clone, Copy)]
pub(crate) struct Clues {
    /// The solid's share of the volume.
    pub(crate) fraction: f64,
    /// The mean chord of the rarer phase.
    pub(crate) chord: f64,
    /// The least and the greatest `size`.
    pub(crate) sizes: [f64; 2],
    /// Whether the clues are from one section.
    pub(crate) is_flat: bool,
    pub(crate) unit: Unit,
    /// Of a model's box.
    pub(crate) side: f64,
}

/// The families of one material whose structure is its solid, or else the voids in it.
pub(crate) struct Catalogue {
    pub(crate) clues: Clues,
    pub(crate) voids: bool,
}

impl Catalogue {
    /// A box that still lacks its structure, whose `size` starts at so many chords.
    fn family(&self, name: &str, chords: f64, meaning: &str) -> Family {
        let description = Description::new()
            .comment(&[], &format!("A statistical model: {name}."))
            .unit(self.clues.unit)
            .material("solid", Diffuse::new().color([0.75, 0.72, 0.66]));
        let block = Object::new(Cuboid::new().size(self.clues.side));
        let description = match self.voids {
            true => description
                .material("air", Dielectric::new().ior(1))
                .object(block.material("solid").fill(Fill::new(STRUCTURE, "air"))),
            false => description.object(block.fill(Fill::new(STRUCTURE, "solid"))),
        };
        let family = Family {
            name: name.into(),
            description,
            held: Vec::new(),
            has_one_scale: true,
            refined: None,
        };
        family.ranged("size", self.clues.chord * chords, self.clues.sizes, meaning)
    }

    pub(crate) fn share(&self) -> f64 {
        if self.voids { 1.0 - self.clues.fraction } else { self.clues.fraction }
    }

    /// The mean chord of the structure, in those of the rarer phase.
    fn chords(&self) -> f64 {
        self.share() / self.share().min(1.0 - self.share())
    }

    fn noun(&self) -> &str {
        if self.voids { "voids" } else { "grains" }
    }

    /// Three classes of sizes.
    pub(crate) fn mixed_particles(&self, stretch: Option<&Stretch>) -> Family {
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
        family.stretched(Union::new(["small", "middling", "large"]), stretch)
    }

    /// One class of sizes.
    pub(crate) fn like_particles(&self) -> Vec<Family> {
        let (noun, share, mut families) = (self.noun(), self.share(), Vec::new());
        let radius = Uniform::new(param("size") * "smallest", "size");
        let cloud = Particles::new(radius).volume_fraction("fraction").seed("seed");
        let family = |name: String, chords, meaning| {
            let family = self.family(&name, chords, meaning).fraction(share, [0.0005, 0.97]);
            family.ranged("smallest", 0.92, [0.1, 1.0], "radius, over the largest")
        };
        if share < 0.5 {
            let family = family(format!("round {noun} of like size"), 0.85, "the largest radius");
            // Thinning a finer grid places them as chance would.
            families.push(family.field(STRUCTURE, cloud.clone().accept(0.2)));
        } else {
            // A grid's cells hold too few for that, so two grids share them.
            let kept = hundredths((-0.17 * (1.0 - share).ln()).max(0.2));
            let half = |seed: Formula| {
                cloud.clone().volume_fraction("1 - sqrt(1 - fraction)").accept(kept).seed(seed)
            };
            let family = family(
                format!("round {noun} of like size"),
                0.6 * self.chords(),
                "the largest radius",
            );
            let family = family
                .field("half", half(2 * param("seed")))
                .field("rest", half(2 * param("seed") + 1));
            families.push(family.field(STRUCTURE, Union::new(["half", "rest"])));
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
            families.push(family);
        }
        families
    }

    /// Grains that share out space. As voids they are the cells of a foam.
    pub(crate) fn touching_grains(&self, stretch: Option<&Stretch>) -> [Family; 3] {
        let name = if self.voids { "foam of rounded cells" } else { "touching grains" };
        GRAINS.map(|traits| {
            let family = |name: &str| {
                let family = self.family(
                    name,
                    1.2 * self.chords() + 0.8,
                    "the distance between their centres",
                );
                grain_traits(family.fraction(self.share(), [0.006, 1.0]), traits)
            };
            let dense = grains("min(fraction / (1 - porosity), 1)");
            let porous =
                family(POROUS).stretched(dense, stretch).porous(0.07, self.clues.chord * 0.3);
            let refined = (!self.voids).then(|| (porous.into(), 1.25));
            Family { refined, ..family(name).stretched(grains("fraction"), stretch) }
        })
    }

    pub(crate) fn packings(&self) -> Vec<Family> {
        let (share, noun) = (self.share(), if self.voids { "bubbles" } else { "spheres" });
        let spheres = Packing::new(LogNormal::new("size", "spread"), "fraction")
            .clumping("clumping")
            .seed("seed");
        let family = |name: String| {
            self.family(&name, 0.7 * self.chords().min(2.0), "the middle radius")
                .ranged("spread", 0.04, [0.0, 0.45], "of the radius's logarithm")
                .ranged("clumping", 0.4, [0.0, 1.0], "0 is evenly spread")
        };
        let loose = (0.03..0.64).contains(&share).then(|| {
            let family = family(format!("packed {noun}")).fraction(share, [0.01, 0.63]);
            let widest = hundredths(1.0 - (share / 0.56).cbrt()).min(0.3);
            if widest < 0.02 {
                return family.field(STRUCTURE, spheres.clone());
            }
            let apart = Packing::new(
                LogNormal::new(param("size") / (1 - param("gap")), "spread"),
                param("fraction") / (1 - param("gap")).pow(3),
            );
            family
                .ranged("gap", 0.03, [0.0, widest], "that they keep, over their size")
                .field(STRUCTURE, apart.sinter(-param("gap")).clumping("clumping").seed("seed"))
        });
        let sintered = (0.25..0.95).contains(&share).then(|| {
            let (packed, name) =
                ((0.92 * share).min(0.6), if self.voids { "joined" } else { "sintered" });
            let growth = ((share / packed).cbrt() - 1.0) * (1.0 + 7.0 * (share - packed).powi(2));
            family(format!("{name} packed {noun}"))
                .ranged("fraction", packed, [0.15, 0.615], "of the volume, before they grow")
                .ranged("sinter", growth, [0.002, 0.5], "how much their radii then grow")
                .field(STRUCTURE, spheres.clone().sinter("sinter"))
        });
        loose.into_iter().chain(sintered).collect()
    }

    /// Grains with fine pores in them, for a correlation that falls quickly to a plateau, and then over a length.
    pub(crate) fn porous_grains(&self, plateau: f64, length: f64) -> Vec<Family> {
        let Clues { fraction, chord, .. } = self.clues;
        // Of the variance, the slow part is that of grains with their pores filled in.
        let dense = fraction + plateau * (1.0 - fraction);
        let share = fraction / dense;
        let family = |name: &str, size: f64, meaning: &str| {
            self.family(name, size / chord, meaning).ranged(
                "fraction",
                share,
                [0.01, 0.97],
                "of the volume, with their pores",
            )
        };
        let spheres = Particles::new(Uniform::new(param("size") * "smallest", "size"))
            .volume_fraction("fraction")
            .seed("seed");
        let touching = family(
            POROUS,
            1.3 * length / (1.0 - share).max(0.15).powf(0.7),
            "the distance between their centres",
        );
        let round = family("porous round grains", 1.2 * length, "the largest radius").ranged(
            "smallest",
            0.7,
            [0.1, 1.0],
            "radius, over the largest",
        );
        let both = [
            grain_traits(touching, GRAINS[0]).field(STRUCTURE, grains("fraction")),
            round.field(STRUCTURE, spheres),
        ];
        both.into_iter()
            .filter(|_| plateau > 0.2)
            .map(|it| it.porous(1.0 - dense, 0.5 * chord))
            .collect()
    }

    pub(crate) fn fibres(&self, axis: [f64; 3], alignment: f64) -> Vec<Family> {
        let range = if self.clues.is_flat { [-0.001, 0.001] } else { [-1.0, 1.0] };
        let noun = if self.voids { "channels" } else { "fibres" };
        let family = |name: &str| {
            self.family(name, 0.5, "the radius").fraction(self.share(), [0.0005, 0.95])
        };
        let aligned = |name: &str| {
            family(name).ranged("alignment", alignment, range, "1 along the axis, -1 across it")
        };
        let fibres = Fibres::new("size", "fraction").axis(axis).alignment("alignment").seed("seed");
        let curled = aligned(&format!("curled {noun}"))
            .ranged("aspect", 60.0, [2.0, 400.0], "length over diameter")
            .ranged("curl", 0.25, [0.0, 1.0], "how far they sway, in radians")
            .ranged("spread", 0.1, [0.0, 0.6], "of the radius's logarithm")
            .field(
                STRUCTURE,
                fibres.clone().length(2 * param("size") * "aspect").curl("curl").spread("spread"),
            );
        let straight = aligned(if self.voids { "straight channels" } else { noun })
            .field(STRUCTURE, fibres.directions(20));
        let packed = (alignment > 0.55 && self.share() < 0.7).then(|| {
            family(&format!("packed parallel {noun}"))
                .ranged("fraction", self.share(), [0.0005, 0.7], "of the volume")
                .ranged("spread", 0.08, [0.0, 0.45], "of the radius's logarithm")
                .field(
                    STRUCTURE,
                    Packing::new(LogNormal::new("size", "spread"), "fraction")
                        .axis(axis)
                        .seed("seed"),
                )
        });
        [Family { refined: Some((curled.into(), 1.0)), ..straight }]
            .into_iter()
            .chain(packed)
            .collect()
    }

    /// The closed foam, the open one, and then the lattices.
    pub(crate) fn networks(&self) -> Vec<Family> {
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

    pub(crate) fn random_fields(&self, stretch: Option<&Stretch>) -> [Family; 2] {
        let waves = |density| {
            Spinodoid::new("size").density(density).spread("spread").waves(96).seed("seed")
        };
        let spread =
            |family: Family| family.ranged("spread", 1.0, [0.0, 3.0], "of wavelengths, in octaves");
        let [solid, rarer] =
            [false, self.clues.fraction > 0.5].map(|voids| Catalogue { voids, ..*self });
        let blobs = solid
            .family("Gaussian random field", 3.5, "the middle wavelength")
            .fraction(solid.share(), [0.006, 0.994]);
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

fn grains(fraction: &str) -> Grains {
    let grains = Grains::new("size", fraction).roundness("roundness").sphericity("sphericity");
    grains
        .spread("spread")
        .cement("cement")
        .roughness("roughness")
        .unevenness("unevenness")
        .seed("seed")
}

/// Starts for rounded grains, for cemented ones and for freshly broken ones.
const GRAINS: [[f64; 5]; 3] =
    [[0.8, 0.5, 0.3, 0.15, 0.15], [0.5, 0.1, 0.7, 0.6, 0.4], [0.3, 0.1, 0.1, 0.15, 0.3]];

fn grain_traits(
    family: Family,
    [roundness, sphericity, cement, roughness, unevenness]: [f64; 5],
) -> Family {
    family
        .ranged("spread", 0.3, [0.0, 1.0], "of sizes")
        .ranged("roundness", roundness, [0.0, 1.0], "of edges and corners")
        .ranged("sphericity", sphericity, [0.0, 1.0], "1 is a ball that its neighbours flatten")
        .ranged("cement", cement, [0.0, 1.0], "around contacts")
        .ranged("roughness", roughness, [0.0, 1.0], "of the faces")
        .ranged("unevenness", unevenness, [0.0, 1.0], "of the pores' width")
}
