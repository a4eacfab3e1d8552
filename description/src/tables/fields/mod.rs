//! The kinds of field.

mod particles;

pub use particles::*;

use super::arrays::{ExampleField, VolumeField};
use super::choices::{Coordinates, Join, Part};
use super::formula::{Formula, Number, Whole};
use super::keys::{Ref, Triple};
use super::shapes::{Mesh, Shape};
use crate::spec::Kind;
use sdf_core::noise::Noise;
use sdf_core::strut::Lattice;
use sdf_core::tpms::MinimalSurface;
use std::path::PathBuf;

typed! {
    /// An implicit solid, negative inside.
    Field {
        Particles(Particles),
        Agglomerate(Agglomerate),
        Packing(Packing),
        List(ParticleList),
        Grains(Grains),
        Pile(Pile),
        Fibres(Fibres),
        Tpms(Tpms),
        Struts(Struts),
        Foam(Foam),
        Spinodoid(Spinodoid),
        Expr(Expr),
        Periodic(Periodic),
        SineSpheres(SineSpheres),
        Shape(ShapeField),
        Mesh(Mesh),
        Network(Network),
        Volume(VolumeField),
        Example(ExampleField),
        Union(Union),
        Intersection(Intersection),
        Difference(Difference),
        Blend(Blend),
        Octaves(Octaves),
        Offset(Offset),
        Shell(Shell),
        Transform(Transform),
        Warp(Warp),
        Multiphase(Multiphase),
    }
}

refer_to!(Field, Kind::Field);

table! {
    /// Grains that share out space and never overlap, from sand to sandstone to a polycrystal.
    Grains "grains" new(
        /// There is one grain for each cube of this side.
        cell: Number,
        /// Their share of the volume, up to 1, before `accept`.
        volume_fraction: Formula,
    ) {
        /// Of edges and corners, from 0, angular, to 1.
        roundness: Number = "0.5",
        /// From 0, shaped by its neighbours alone, to 1, a ball that they flatten.
        sphericity: Number = "0.2",
        /// Of sizes, from 0 to 1.
        spread: Number = "0.3",
        /// Stretches them along y, or below 1 flattens them.
        elongation: Number = "1",
        /// Fills the crevices around contacts, from 0 to 1.
        cement: Number = "0",
        /// Of the faces, from 0 to 1.
        roughness: Number = "0",
        /// Opens wider pores in some places and closes them in others, from 0 to 1.
        unevenness: Number = "0",
        /// From 0, on a cubic lattice, to 1.
        jitter: Number = "1",
        /// The chance, from 0 to 1, that a grain centred here is kept.
        accept: Formula,
        /// Makes it repeat after this length along x, y and z.
        period: Number,
        /// Picks the arrangement.
        seed: Whole = "0",
    }
}

table! {
    /// Packed grains: a lattice of touching spheres in warped space, so that they never
    /// interpenetrate.
    Pile "pile" new(
        /// A grain's width.
        cell: Number,
    ) {
        /// The noise's strength, in cells. Grains turn concave from about 0.4.
        roughness: Formula = "0.3",
        /// Which noise.
        noise: Noise = "\"perlin\"",
        /// Its features for each cell.
        frequency: Number = "0.8",
        /// Turns space about `axis` by this many radians.
        twist: Formula,
        /// Through the origin.
        axis: [Number; 3] = "[0, 1, 0]",
        /// The chance that a grain is kept, at its centre before warping.
        accept: Formula,
        /// Between grains, in cells.
        gap: Number = "0",
        /// Picks the noise.
        seed: Whole = "0",
    }
}

table! {
    /// Fibres at random places, endless and straight unless they have a `length`. Those that cross merge.
    Fibres "fibres" new(
        /// Of a fibre.
        radius: Number,
        /// Their share of the volume.
        volume_fraction: Number,
    ) {
        /// What `alignment` refers to.
        axis: [Number; 3] = "[0, 1, 0]",
        /// 1 along the axis, 0 in all directions, -1 in the plane across it.
        alignment: Number = "0",
        /// In place of those two, the orientation tensor: the mean of p pᵀ over the fibres' directions p, before they curl. It is scaled to a trace of 1.
        orientation: [[Number; 3]; 3],
        /// How many directions endless ones have, up to 48.
        directions: Whole = "12",
        /// From tip to tip, up to 4,000 radii. Each fibre then has a direction of its own.
        length: Number,
        /// With `length`, how far they sway from their direction: from 0 to 1, which is a radian.
        curl: Number = "0",
        /// With `length`, the standard deviation of the logarithm of the radius, up to 0.7.
        spread: Number = "0",
        /// Makes it repeat after this length along x, y and z.
        period: Number,
        /// Picks the arrangement.
        seed: Whole = "0",
    }
}

table! {
    /// A neural network from a point to a value, as a fit to samples makes.
    Network "network" new(
        /// Its weights, in a safetensors file.
        path: PathBuf,
    ) {
        /// The point that it takes for its origin.
        center: [Number; 3] = "[0, 0, 0]",
    }
}

table! {
    /// A triply periodic minimal surface. Give `density` or `thickness`.
    Tpms "tpms" new(
        /// Which surface.
        surface: MinimalSurface,
        /// The period. A formula grades it.
        cell: Formula,
    ) {
        /// Lays the cells around the y axis, or around the origin.
        coordinates: Coordinates = "\"cartesian\"",
        /// With those, how many cells go around the y axis.
        around: Whole,
        /// A wall along the surface, or all that lies on one side of it.
        part: Part = "\"sheet\"",
        /// The solid's share of the volume.
        density: Formula,
        /// A sheet's wall, or a network's mean strut diameter (4 × volume / area).
        thickness: Formula,
    }
}

table! {
    /// A lattice of round struts. Give `density` or `thickness`.
    Struts "struts" new(
        /// Which unit cell.
        lattice: Lattice,
        /// The period. A formula grades it.
        cell: Formula,
    ) {
        /// Lays the cells around the y axis, or around the origin.
        coordinates: Coordinates = "\"cartesian\"",
        /// With those, how many cells go around the y axis.
        around: Whole,
        /// The solid's share of the volume.
        density: Formula,
        /// The struts' diameter.
        thickness: Formula,
    }
}

table! {
    /// A Voronoi foam. Give `density` or `thickness`.
    Foam "foam" new(
        /// There is one pore for each cube of this side.
        cell: Number,
    ) {
        /// The solid's share of the volume.
        density: Formula,
        /// A wall at its middle; it thickens towards its edges.
        thickness: Formula,
        /// Keeps only the struts where walls meet.
        open: bool = "false",
        /// From 0, cubic pores, to 1.
        jitter: Number = "0.9",
        /// Makes it repeat after this length along x, y and z.
        period: Number,
        /// Picks the arrangement.
        seed: Whole = "0",
    }
}

table! {
    /// A Gaussian random field, cut at the level that gives a density.
    Spinodoid "spinodoid" new(
        /// The typical distance between walls.
        wavelength: Number,
    ) {
        /// The solid's share of the volume.
        density: Formula = "0.5",
        /// Waves run within these angles, in degrees, of x, y or z. `[0, 20, 0]` gives layers,
        /// `[20, 0, 20]` columns.
        cones: [Number; 3] = "[90, 90, 90]",
        /// Wavelengths vary by up to this many octaves either way.
        spread: Number = "0",
        /// More are more random, and slower.
        waves: Whole = "48",
        /// Makes it repeat after this length along x, y and z.
        period: Number,
        /// Picks the arrangement.
        seed: Whole = "0",
    }
}

table! {
    /// Any level set: solid where the formula is negative.
    Expr "expr" new(
        /// A formula of `x`, `y` and `z`.
        formula: Formula,
    ) {}
}

table! {
    /// A sum of products of sines, solid where it is below `level`.
    Periodic "periodic" new(
        /// The terms of the sum.
        terms: Vec<Term>,
    ) {
        /// Subtracted from the sum.
        level: Formula = "0",
    }
}

table! {
    /// A product of waves.
    Term "term" new(
        /// The factors.
        waves: Vec<Wave>,
    ) {
        /// Multiplies them.
        amplitude: Formula = "1",
    }
}

table! {
    /// `sin(frequency · p + phase)^power`.
    Wave "wave" new(
        /// Radians for each unit along x, y and z.
        frequency: [Number; 3],
    ) {
        /// In radians; `"pi/2"` makes a cosine.
        phase: Number = "0",
        /// From 1 to 16.
        power: Whole = "1",
    }
}

table! {
    /// Rounded grains on a cubic lattice, where `sin²(πx/cell)` and its twins in y and z sum to
    /// less than `level`.
    SineSpheres "sine_spheres" new(
        /// The spacing.
        cell: Number,
    ) {
        /// The grains touch at 1, and fill all space at 3.
        level: Formula = "0.5",
    }
}

table! {
    /// One simple solid, to combine with other fields.
    ShapeField "shape" new(
        /// The solid.
        shape: Shape,
    ) {}
}

macro_rules! boolean {
    ($(#[doc = $doc:literal] $table:ident $tag:literal,)*) => {$(
        table! {
            #[doc = $doc]
            $table $tag new(
                /// The fields.
                fields: Vec<Ref<Field>>,
            ) {
                /// Rounds the joints over about this length.
                smooth: Number,
            }
        }
    )*};
}

boolean! {
    /// Inside any of the fields.
    Union "union",
    /// Inside all of the fields.
    Intersection "intersection",
    /// Inside the first field, and outside the rest.
    Difference "difference",
}

table! {
    /// Turns one field into another, by mixing their values.
    Blend "blend" new(
        /// The two fields.
        fields: [Ref<Field>; 2],
        /// 0 or less gives the first, and 1 or more the second.
        weight: Formula,
    ) {}
}

/// Declares a table whose first key is the `field` that it changes.
macro_rules! modifier {
    ($(#[doc = $doc:literal])+ $table:ident $tag:literal new($($required:tt)*) $optional:tt) => {
        table! {
            $(#[doc = $doc])+
            $table $tag new(
                /// The field to change.
                field: Ref<Field>,
                $($required)*
            ) $optional
        }
    };
}

modifier! {
    /// A field together with smaller and smaller copies of itself.
    Octaves "octaves" new() {
        /// Copies in all, up to 8.
        count: Whole = "3",
        /// Each is this many times smaller than the last.
        ratio: Number = "2",
        /// Unites the solids, or adds the values.
        join: Join = "\"union\"",
        /// In a sum, each is this many times as strong as the last.
        gain: Number = "0.5",
    }
}

modifier! {
    /// Grows a solid, by subtracting from its value. A formula gives it ridges or bumps.
    Offset "offset" new(
        /// How far; negative shrinks it.
        by: Formula,
    ) {}
}

modifier! {
    /// A wall centred on a solid's surface.
    Shell "shell" new(
        /// Of the wall, in the units of the field's value.
        thickness: Formula,
    ) {}
}

modifier! {
    /// A field under an affine map.
    Transform "transform" new() {
        /// Applied first.
        scale: Triple<Number> = "1",
        /// The rows of a linear map, applied after `scale`.
        matrix: [[Number; 3]; 3],
        /// Degrees about x, then y, then z.
        rotate: [Number; 3] = "[0, 0, 0]",
        /// Applied last.
        translate: [Number; 3] = "[0, 0, 0]",
    }
}

modifier! {
    /// A field looked up at a displaced point.
    Warp "warp" new(
        /// The displacement along x, y and z.
        by: [Formula; 3],
    ) {}
}

modifier! {
    /// A field looked up at `p A D(p)`, where D holds sines of the coordinates. Particles turn
    /// into threads and sheets from place to place.
    Multiphase "multiphase" new() {
        /// The rows of A.
        matrix: [[Number; 3]; 3] = "[[1, 0, 0], [0, 1, 0], [0, 0, 1]]",
        /// Radians for each unit, in D.
        frequency: Number = "1",
    }
}
