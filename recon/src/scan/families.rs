//! The built-in models, as scenes that a person can read.
//!
//! In each, `size` scales the structure, `fraction` sets how much of it there is, and `seed`
//! picks the arrangement.

use super::sections::Layout;
use msgeo_solid::Volume;
use nalgebra::{Matrix3, Vector3};

pub(super) struct Family {
    pub(super) name: String,
    pub(super) text: String,
    pub(super) is_flexible: bool,
}

/// To so many significant digits.
pub(super) fn rounded(value: f64, digits: usize) -> f64 {
    format!("{value:.*e}", digits - 1).parse().unwrap_or(value)
}

fn ranged(name: &str, value: f64, [low, high]: [f64; 2], meaning: &str) -> String {
    let [value, low, high] = [value.clamp(low, high), low, high].map(|number| rounded(number, 3));
    format!("{name} = {{ value = {value:?}, range = [{low:?}, {high:?}] }} # {meaning}\n")
}

/// The scan's principal axes as columns, from that crossed by the least boundary to that crossed
/// by the most, and how much crosses each.
fn principal_axes(scan: &Volume) -> (Matrix3<f64>, [f64; 3]) {
    let (size @ [width, height, _], spacing) = (scan.size(), scan.spacing());
    if size.iter().any(|side| *side < 3) {
        return (Matrix3::identity(), [1.0; 3]);
    }
    let mut tensor = Matrix3::identity() * 1e-12;
    let inner = size.map(|side| side - 2);
    let count: usize = inner.iter().product();
    for index in (0..count).step_by((count / 300_000) | 1) {
        let corner = [index % inner[0], index / inner[0] % inner[1], index / inner[0] / inner[1]];
        let gradient: Vector3<f64> = (0..27)
            .map(|near| [near % 3, near / 3 % 3, near / 9])
            .filter(|[x, y, z]| {
                scan.voxels()[((corner[2] + z) * height + corner[1] + y) * width + corner[0] + x]
                    != 0
            })
            .map(|near| {
                Vector3::from_fn(|axis, _| (near[axis] as f64 - 1.0) / spacing[axis])
                    * near.map(|step| [1.0, 2.0, 1.0][step]).iter().product::<f64>()
            })
            .sum();
        tensor += gradient * gradient.transpose();
    }
    let modes = tensor.symmetric_eigen();
    let mut order = [0, 1, 2];
    order.sort_by(|&a, &b| modes.eigenvalues[a].total_cmp(&modes.eigenvalues[b]));
    (
        Matrix3::from_columns(&order.map(|mode| modes.eigenvectors.column(mode))),
        order.map(|mode| modes.eigenvalues[mode]),
    )
}

fn list(values: impl IntoIterator<Item = f64>) -> String {
    format!(
        "{:?}",
        values.into_iter().map(|value| (value * 100.0).round() / 100.0 + 0.0).collect::<Vec<_>>()
    )
}

struct Writer<'a> {
    families: Vec<Family>,
    layout: &'a Layout,
    unit: &'a str,
    solid: f64,
    chord: f64,
}

impl Writer<'_> {
    /// Adds a family whose field, `structure`, is the solid or else the voids in it.
    fn add(&mut self, name: &str, voids: bool, size: (f64, &str), parameters: &str, fields: &str) {
        let sides = [0, 1, 2]
            .map(|axis| rounded(self.layout.size[axis] as f64 * self.layout.spacing[axis], 12));
        let range = [
            self.layout.spacing.into_iter().fold(f64::MAX, f64::min) * 0.3,
            sides.into_iter().fold(0.0, f64::max) * 2.0,
        ];
        let size = ranged("size", self.chord * size.0, range, size.1);
        let (air, host, inside) = if voids {
            ("air = { type = \"dielectric\", ior = 1.0 }\n", "material = \"solid\"\n", "air")
        } else {
            ("", "", "solid")
        };
        let unit = self.unit;
        let text = format!(
            "# A statistical model of a scan: {name}.\nversion = 1\nunit = \
             \"{unit}\"\n\n[params]\n{size}{parameters}seed = 0\n\n[materials]\nsolid = {{ type = \
             \"diffuse\", color = [0.75, 0.72, 0.66] }}\n{air}\n{fields}\n[[objects]]\nshape = {{ \
             type = \"box\", size = {sides:?} }}\n{host}fill = {{ field = \"structure\", material \
             = \"{inside}\" }}\n"
        );
        self.families.push(Family {
            name: name.into(),
            is_flexible: name.ends_with("like size")
                || parameters.contains("ratio =")
                || parameters.contains("alignment ="),
            text,
        });
    }

    fn share(&self, voids: bool) -> f64 {
        if voids { 1.0 - self.solid } else { self.solid }
    }

    fn particles(&mut self, voids: bool, stretch: Option<&(String, String)>) {
        let (noun, share) = (if voids { "voids" } else { "grains" }, self.share(voids));
        let fraction = |name: &str, part: f64, meaning: &str| {
            ranged(name, 1.0 - (1.0 - share).powf(part), [0.0002, 0.8], meaning)
        };
        let cloud = |name: &str, radius: &str, fraction: &str, seed: &str| {
            format!(
                "[fields.{name}]\ntype = \"particles\"\nradius = {{ type = \"uniform\", min = \
                 \"0.55 * {radius}\", max = \"{radius}\" }}\nvolume_fraction = \
                 \"{fraction}\"\nseed = \"{seed}\"\n\n"
            )
        };
        let parameters = ranged("ratio", 1.7, [1.0, 5.0], "from one class of sizes to the next")
            + &fraction("fraction", 0.5, "of the volume, in the smallest class")
            + &fraction("middling", 0.35, "in the next")
            + &fraction("large", 0.15, "in the largest");
        let clouds = cloud("small", "size", "fraction", "3 * seed")
            + &cloud("middling", "size * ratio", "middling", "3 * seed + 1")
            + &cloud("large", "size * ratio^2", "large", "3 * seed + 2");
        let union = |name: &str| {
            format!(
                "{clouds}[fields.{name}]\ntype = \"union\"\nfields = [\"small\", \"middling\", \
                 \"large\"]\n"
            )
        };
        let size = (0.7, "the largest radius in the smallest class");
        if let Some((stretching, transform)) = stretch {
            return self.add(
                &format!("aligned ellipsoidal {noun}"),
                voids,
                size,
                &(parameters + stretching),
                &(union("round") + transform),
            );
        }
        self.add(
            &format!("round {noun} of mixed sizes"),
            voids,
            size,
            &parameters,
            &union("structure"),
        );

        let one = |shape: &str| {
            format!(
                "[fields.structure]\ntype = \"particles\"\n{shape}radius = {{ type = \"uniform\", \
                 min = \"size * smallest\", max = \"size\" }}\nvolume_fraction = \
                 \"fraction\"\nseed = \"seed\"\n"
            )
        };
        let parameters = ranged("fraction", share, [0.0005, 0.97], "of the volume")
            + &ranged("smallest", 0.7, [0.1, 1.0], "radius, over the largest");
        if share < 0.5 {
            // Thinning a finer grid places them as chance would.
            let field = one("accept = 0.2\n");
            self.add(
                &format!("round {noun} of like size"),
                voids,
                (0.85, "the largest radius"),
                &parameters,
                &field,
            );
        }
        let jittered = parameters.clone() + &ranged("jitter", 0.8, [0.0, 1.0], "0 is a lattice");
        self.add(
            &format!("round {noun}, evenly spaced"),
            voids,
            (0.85, "the largest radius"),
            &jittered,
            &one("jitter = \"jitter\"\n"),
        );
        for (adjective, aspect) in
            [("long", 2.5), ("flat", 0.4)].into_iter().filter(|_| share < 0.4)
        {
            let parameters =
                parameters.clone() + &ranged("aspect", aspect, [0.12, 8.0], "length over width");
            let shape = one("shape = { type = \"ellipsoid\", radii = [1, \"aspect\", 1] }\n");
            self.add(
                &format!("{adjective} ellipsoidal {noun}"),
                voids,
                (1.7, "the largest semi-axis"),
                &parameters,
                &shape,
            );
        }
    }

    fn networks(&mut self, voids: bool) {
        let (suffix, share) = (if voids { ", as voids" } else { "" }, self.share(voids));
        let fraction = ranged("fraction", share, [0.006, 0.99], "of the volume");
        let cell = 1.0 / share.min(1.0 - share).max(0.02).sqrt();
        for (kind, open) in [("closed", false), ("open", true)] {
            let field = format!(
                "[fields.structure]\ntype = \"foam\"\ncell = \"size\"\ndensity = \
                 \"fraction\"\nopen = {open}\nseed = \"seed\"\n"
            );
            self.add(
                &format!("{kind}-cell foam{suffix}"),
                voids,
                (2.0 * cell, "the distance between pores"),
                &fraction,
                &field,
            );
        }
        for (surface, part) in ["gyroid", "diamond", "primitive"]
            .into_iter()
            .flat_map(|surface| [(surface, "sheet"), (surface, "network")])
            .filter(|_| !voids)
        {
            let field = format!(
                "[fields.structure]\ntype = \"tpms\"\nsurface = \"{surface}\"\npart = \
                 \"{part}\"\ncell = \"size\"\ndensity = \"fraction\"\n"
            );
            self.add(
                &format!("{surface} {part}"),
                false,
                (2.5 * cell, "the period"),
                &fraction,
                &field,
            );
        }
    }

    fn random_fields(&mut self, stretch: Option<&(String, String)>) {
        let (stretching, transform) = stretch.cloned().unwrap_or_default();
        let name = if stretch.is_some() { "round" } else { "structure" };
        let waves = |name: &str, density: &str| {
            format!(
                "[fields.{name}]\ntype = \"spinodoid\"\nwavelength = \"size\"\n{density}spread = \
                 \"spread\"\nwaves = 96\nseed = \"seed\"\n"
            )
        };
        let spread = ranged("spread", 1.0, [0.0, 3.0], "of wavelengths, in octaves") + &stretching;
        let parameters = ranged("fraction", self.solid, [0.006, 0.994], "of the volume") + &spread;
        self.add(
            "Gaussian random field",
            false,
            (3.5, "the middle wavelength"),
            &parameters,
            &(waves(name, "density = \"fraction\"\n") + &transform),
        );

        let voids = self.solid > 0.5;
        let parameters = ranged(
            "fraction",
            self.share(voids),
            [0.005, 0.8],
            "about the walls' share of the volume",
        ) + &ranged("level", 0.35, [0.02, 0.5], "the share on their one side")
            + &spread;
        let shell = format!(
            "\n[fields.{name}]\ntype = \"shell\"\nfield = \"blobs\"\nthickness = \"0.13 * \
             fraction * size / (level * (1 - level))^0.8\"\n"
        );
        self.add(
            "walls of a random field",
            voids,
            (7.0, "the middle wavelength"),
            &parameters,
            &(waves("blobs", "density = \"level\"\n") + &shell + &transform),
        );
    }
}

/// `chord` is the mean chord of the rarer phase.
pub(super) fn all(
    scan: &Volume,
    layout: &Layout,
    unit: &str,
    solid: f64,
    chord: f64,
) -> Vec<Family> {
    let (axes, [least, middle, most]) = principal_axes(scan);
    let stretch = (most > 1.25 * least).then(|| {
        let rows: Vec<_> = axes.row_iter().map(|row| list(row.iter().copied())).collect();
        let parameters =
            ranged(
                "long",
                (middle / least).powf(0.65),
                [0.8, 20.0],
                "the stretch along the first column of `matrix`",
            ) + &ranged("thin", (middle / most).powf(0.65), [0.05, 1.25], "and along the last");
        (
            parameters,
            format!(
                "\n[fields.structure]\ntype = \"transform\"\nfield = \"round\"\nscale = \
                 [\"long\", 1, \"thin\"]\nmatrix = [{}]\n",
                rows.join(", ")
            ),
        )
    });
    let mut writer = Writer { families: Vec::new(), layout, unit, solid, chord };
    for voids in [solid > 0.5, solid <= 0.5] {
        let share = writer.share(voids);
        if share < 0.9 {
            writer.particles(voids, None);
            stretch.iter().for_each(|stretch| writer.particles(voids, Some(stretch)));
        }
        if share < 0.7 {
            let (axis, alignment) =
                if middle - least >= most - middle { (0, 1.0) } else { (2, -1.0) };
            let alignment = ranged(
                "alignment",
                alignment * (1.0 - (least / most).sqrt()),
                if layout.flat { [-0.001, 0.001] } else { [-1.0, 1.0] },
                "1 along the axis, -1 across it",
            );
            let field = format!(
                "[fields.structure]\ntype = \"fibres\"\nradius = \"size\"\nvolume_fraction = \
                 \"fraction\"\naxis = {}\nalignment = \"alignment\"\ndirections = 20\nseed = \
                 \"seed\"\n",
                list(axes.column(axis).iter().copied())
            );
            writer.add(
                if voids { "straight channels" } else { "fibres" },
                voids,
                (0.5, "the radius"),
                &(ranged("fraction", share, [0.0005, 0.95], "of the volume") + &alignment),
                &field,
            );
        }
        if !voids || share < 0.5 {
            writer.networks(voids);
        }
    }
    writer.random_fields(stretch.as_ref());
    writer.families
}
