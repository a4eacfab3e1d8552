//! Clouds of particles: their sizes, shapes and orientations.

use super::Field;
use crate::data::{Data, Keys, Single, Spelling, Table, Typed, read_typed, write_typed};
use crate::error::Result;
use crate::key_path::KeyPath;
use crate::located::Located;
use crate::spec::{Kind, Spec};
use crate::tables::choices::choose;
use crate::tables::formula::{Formula, Number, Rule, Whole};
use crate::tables::keys::Ref;
use crate::tables::shapes::{Plane, Shape, shape_or};
use crate::value::Value;
use std::path::PathBuf;

/// Declares a table, and adds the keys that every cloud has.
macro_rules! cloud {
    ($(#[doc = $doc:literal])+ $table:ident $tag:literal new($($required:tt)*) { $($keys:tt)* }) => {
        table! {
            $(#[doc = $doc])+
            $table $tag new(
                $($required)*
                /// Of the ball around a particle, up to a whole cell: a length or a distribution.
                radius: Radius,
            ) {
                $($keys)*
                /// A shape or a list to mix. Only its proportions count.
                shape: Bodies = "\"sphere\"",
                /// How common each shape is; equal by default.
                weights: Vec<Number>,
                /// How particles are turned.
                orientation: Orientation = "\"random\"",
                /// The chance, from 0 to 1, that a particle centred here is kept.
                accept: Formula,
                /// Keeps the particles whose centres are inside this field.
                within: Ref<Field>,
                /// Joins neighbours with necks over about this length.
                smooth: Number,
                /// Picks the arrangement.
                seed: Whole = "0",
            }
        }
    };
}

cloud! {
    /// One particle for each cell of a grid; those that overlap merge. Give `cell`,
    /// `number_density` or `volume_fraction`.
    Particles "particles" new() {
        /// The side of a cell.
        cell: Number,
        /// Particles in a cubic metre, after `cluster` and a constant `accept`.
        number_density: Number,
        /// Their share of the volume, likewise, with overlaps counted once. `rule`, `within` and
        /// `smooth` then change it.
        volume_fraction: Number,
        /// From 0, at the cell's centre, to 1, anywhere in it.
        jitter: Number = "1",
        /// Keeps a cube of half this many cells a side in each period of this many.
        cluster: Whole,
        /// Makes it repeat after this length along x, y and z.
        period: Number,
        /// Keeps the cells whose indices `qx`, `qy`, `qz` pass this test, worked in exact integers.
        rule: Rule,
    }
}

cloud! {
    /// Particles on the cells that a rule picks, which join into gels, fibres and laminae.
    Agglomerate "agglomerate" new(
        /// The side of a cell.
        cell: Number,
        /// Keeps the cells whose indices `qx`, `qy`, `qz` pass this test, worked in exact integers.
        rule: Rule,
    ) {
        /// From 0, at the cell's centre, to 1, anywhere in it.
        jitter: Number = "0",
    }
}

/// Declares a table of particles whose positions are stored, and adds the keys that those share.
macro_rules! stored {
    ($(#[doc = $doc:literal])+ $table:ident $tag:literal new $required:tt { $($keys:tt)* }) => {
        table! {
            $(#[doc = $doc])+
            $table $tag new $required {
                $($keys)*
                /// A shape to sit in each sphere, or a list to mix. Only its proportions count.
                shape: Bodies = "\"sphere\"",
                /// How common each shape is; equal by default.
                weights: Vec<Number>,
                /// How the shapes are turned.
                orientation: Orientation = "\"random\"",
                /// The chance, from 0 to 1, that a particle centred here is kept.
                accept: Formula,
                /// Keeps the particles whose centres are inside this field.
                within: Ref<Field>,
                /// Makes it repeat after this length along x, y and z.
                period: Number,
                /// Picks what is random.
                seed: Whole = "0",
            }
        }
    };
}

stored! {
    /// Spheres that touch and never overlap, in no crystal's order.
    Packing "packing" new(
        /// A length or a distribution.
        radius: Radius,
        /// The spheres' share of the volume: up to 0.63, or 0.7 with `axis`.
        volume_fraction: Number,
    ) {
        /// Packs endless parallel fibres along this direction, in place of spheres.
        axis: [Number; 3],
        /// Rests one layer of spheres on the plane through the origin that has this normal, as a powder on a substrate. `volume_fraction` is then the share of the plane that they hide, up to 0.7.
        layer: [Number; 3],
        /// From 0, evenly spread, to 1, with dense patches and gaps. It shows most in a loose packing.
        clumping: Number = "0",
        /// Then grows each radius by this share, up to 0.5, so that contacts become necks. Down to
        /// -0.5, it parts them.
        sinter: Number = "0",
    }
}

stored! {
    /// Particles from a table. Those that overlap merge.
    ParticleList "list" new(
        /// A CSV or NPY file with the columns `x`, `y`, `z` and `radius` or `diameter`.
        path: PathBuf,
    ) {
        /// Of every particle, in place of that column.
        radius: Number,
        /// Multiplies the file's lengths, which are then not converted to the scene's `unit`.
        scale: Number = "1",
        /// Which column is which, if the header leaves that unclear.
        columns: ListColumns,
    }
}

table! {
    /// The titles of a list's columns. With no header, a column's title is its number, as in `"2"`.
    ListColumns "columns" new() {
        /// Of the centres' x.
        x: String,
        /// Of their y.
        y: String,
        /// Of their z.
        z: String,
        /// Of the radii.
        radius: String,
        /// Of the diameters, in place of `radius`.
        diameter: String,
    }
}

impl From<Agglomerate> for Particles {
    fn from(agglomerate: Agglomerate) -> Self {
        let jitter =
            Located { value: &agglomerate, key_path: KeyPath::default(), context: () }.jitter();
        let jitter = Some(jitter.value.clone());
        let Agglomerate {
            cell,
            rule,
            radius,
            shape,
            weights,
            orientation,
            accept,
            within,
            smooth,
            seed,
            ..
        } = agglomerate;
        let (cell, rule) = (Some(cell), Some(rule));
        Self {
            cell,
            rule,
            jitter,
            shape,
            weights,
            orientation,
            accept,
            within,
            smooth,
            seed,
            ..Self::new(radius)
        }
    }
}

typed! {
    /// A distribution of particles' radii.
    Distribution {
        Uniform(Uniform),
        Normal(Normal),
        LogNormal(LogNormal),
        Table(RadiusTable),
    }
}

table! {
    /// Radii spread evenly.
    Uniform "uniform" new(
        /// The smallest.
        min: Formula,
        /// The largest.
        max: Formula,
    ) {}
}

table! {
    /// A bell curve, cut at three deviations and at zero.
    Normal "normal" new(
        /// Its middle.
        mean: Formula,
        /// Its standard deviation.
        deviation: Formula,
    ) {}
}

table! {
    /// A bell curve in the logarithm of the radius, cut at three deviations.
    LogNormal "lognormal" new(
        /// The middle radius.
        median: Formula,
        /// The logarithm's standard deviation.
        sigma: Formula,
    ) {}
}

table! {
    /// Listed radii.
    RadiusTable "table" new(
        /// The radii.
        radii: Vec<Number>,
        /// How common each is, by number.
        weights: Vec<Number>,
    ) {}
}

/// The radii of a cloud's particles.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Radius {
    /// The same for all that are near each other.
    Fixed(Formula),
    /// Drawn for each particle.
    Random(Distribution),
}

impl Single for Radius {}
from_formulas!(Radius, Self::Fixed);

impl<T: Into<Distribution>> From<T> for Radius {
    fn from(distribution: T) -> Self {
        Self::Random(distribution.into())
    }
}

impl Data for Radius {
    fn kind() -> Kind {
        Formula::kind().or(Distribution::kind())
    }

    fn read(value: &Value, key_path: &KeyPath) -> Result<Self> {
        match value {
            Value::Table(_) => Distribution::read(value, key_path).map(Self::Random),
            _ => Formula::read(value, key_path).map(Self::Fixed),
        }
    }

    fn write(&self) -> Value {
        match self {
            Self::Fixed(radius) => radius.write(),
            Self::Random(distribution) => distribution.write(),
        }
    }
}

table! {
    /// For particles only: what a field holds within a ball about its origin.
    FieldBody "field" new(
        /// The field.
        field: Ref<Field>,
    ) {
        /// The ball, in the field's units.
        radius: Number = "1",
    }
}

shape_or! {
    /// The shape of a particle: any but a plane.
    Body, Field(FieldBody), |name| name != Plane::NAME
}

/// The shapes of a cloud's particles.
#[derive(Clone, Debug, PartialEq)]
pub enum Bodies {
    /// The same for all.
    One(Body),
    /// Drawn for each particle, by the cloud's `weights`.
    Mixed(Vec<Body>),
}

impl Single for Bodies {}

impl<T: Into<Body>> From<T> for Bodies {
    fn from(body: T) -> Self {
        Self::One(body.into())
    }
}

impl From<Vec<Body>> for Bodies {
    fn from(bodies: Vec<Body>) -> Self {
        Self::Mixed(bodies)
    }
}

impl Data for Bodies {
    fn kind() -> Kind {
        Body::kind().or(Vec::<Body>::kind())
    }

    fn read(value: &Value, key_path: &KeyPath) -> Result<Self> {
        match value {
            Value::List(_) => Vec::read(value, key_path).map(Self::Mixed),
            _ => Body::read(value, key_path).map(Self::One),
        }
    }

    fn write(&self) -> Value {
        match self {
            Self::One(body) => body.write(),
            Self::Mixed(bodies) => bodies.write(),
        }
    }
}

table! {
    /// Turns each particle's y axis towards a direction.
    Aligned "aligned" new(
        /// The direction.
        axis: [Formula; 3],
    ) {
        /// The largest departure from it, in degrees.
        spread: Number = "0",
    }
}

/// How particles are turned.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Orientation {
    /// Every way alike.
    Random,
    /// Not at all.
    Fixed,
    /// See [`Aligned`].
    Aligned(Aligned),
}

const ORIENTATIONS: &[(&str, Orientation)] =
    &[("random", Orientation::Random), ("fixed", Orientation::Fixed)];

impl Single for Orientation {}

impl From<Aligned> for Orientation {
    fn from(aligned: Aligned) -> Self {
        Self::Aligned(aligned)
    }
}

/// A file may give the table its `type`, though there is no other.
impl Typed for Aligned {
    fn specs() -> Vec<Spec> {
        vec![Self::spec()]
    }

    fn read_as(name: &str, keys: Keys) -> Option<Result<Self>> {
        (name == Self::NAME).then(|| Self::read_keys(keys))
    }

    fn write_typed(&self) -> Value {
        if matches!(self.spelling, Spelling::Tagged) { write_typed(self) } else { self.write() }
    }
}

impl Data for Orientation {
    fn kind() -> Kind {
        Kind::Choice(ORIENTATIONS.iter().map(|named| named.0).collect()).or(Aligned::kind())
    }

    fn read(value: &Value, key_path: &KeyPath) -> Result<Self> {
        match value {
            _ if value.get("type").is_some() => read_typed(value, key_path).map(Self::Aligned),
            Value::Table(_) => Aligned::read(value, key_path).map(Self::Aligned),
            _ => choose(ORIENTATIONS, value, key_path),
        }
    }

    fn write(&self) -> Value {
        match self {
            Self::Random => Value::Text(ORIENTATIONS[0].0.into()),
            Self::Fixed => Value::Text(ORIENTATIONS[1].0.into()),
            Self::Aligned(aligned) => aligned.write_typed(),
        }
    }
}
