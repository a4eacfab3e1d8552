//! The sky and the sun.

use super::World;
use super::camera::Camera;
use super::environment_map::EnvironmentMap;
use super::object::Object;
use crate::check::*;
use crate::description;
use crate::error::Result;
use crate::region::Region;
use msgeo_graph::Sym;
use sdf_core::{Real, V3};
use std::f64::consts::PI;
use std::sync::Arc;

/// A light is small if it covers less than this share of all directions: a disc 30° wide.
const SMALL: f64 = 0.017;
/// Of an electron microscope's side detector, in degrees.
const DETECTOR_ELEVATION: f64 = 35.0;
const DETECTOR_WIDTH: f64 = 60.0;

/// A bright disc in the sky.
pub struct Sun {
    /// Towards its centre, of unit length.
    pub direction: V3<Sym>,
    /// One minus the cosine of its angular radius.
    pub opening: Sym,
    /// Within the disc.
    pub radiance: V3<Sym>,
}

impl Sun {
    fn described(table: &At<description::Sun>) -> Result<Self> {
        let (direction, irradiance) =
            (table.direction().direction()?, table.irradiance().amounts()?);
        Ok(Self::new(direction, irradiance, table.angle().within(0.1, 180.0)?))
    }

    fn new(direction: V3<Sym>, irradiance: V3<Sym>, degrees: Sym) -> Self {
        let radius = degrees * 0.5_f64.to_radians();
        Self {
            direction,
            opening: (radius * 0.5).sin().square() * 2.0,
            radiance: irradiance * (radius.sin().square() * PI).recip(),
        }
    }
}

/// The lights that are not objects.
pub struct Lighting {
    /// Below, level and above. With a map, they multiply it.
    sky: [V3<Sym>; 3],
    /// With its rotation about y, in turns.
    pub map: Option<(Arc<EnvironmentMap>, Sym)>,
    /// The scene's own, the default key light, or an electron detector.
    pub sun: Option<Sun>,
    /// Whether the sun was placed by the camera.
    follows_camera: bool,
    /// Under an electron microscope, its beam.
    pub beam: Option<Beam>,
}

/// How surfaces answer an electron microscope's beam.
#[derive(Clone, Copy)]
pub struct Beam {
    /// The power of 1 / cosine by which a tilted surface brightens.
    pub edge: Sym,
    /// The share of the signal that nothing shadows.
    pub glow: Sym,
    /// The standard deviation of its spot, in pixels.
    pub blur: Sym,
    /// The box from whose top the signal fades, and the depth over which it falls by e.
    pub fading: Option<(Region, Sym)>,
    /// Whether each material's yield follows its colour.
    pub has_contrast: bool,
}

impl Beam {
    fn described(table: &At<description::Electron>, world: &World) -> Result<Self> {
        let around = |a: Region, b: Region| Region {
            low: a.low.zip(b.low, Sym::min),
            high: a.high.zip(b.high, Sym::max),
            ..a
        };
        let bounds = world.objects.iter().filter_map(Object::region).reduce(around);
        Ok(Self {
            edge: table.edge().within(0.0, 2.0)?,
            glow: table.glow().within(0.0, 1.0)?,
            blur: table.blur().within(0.0, 64.0)?,
            fading: bounds.zip(table.depth().map(|key| key.positive()).transpose()?),
            has_contrast: *table.contrast().value,
        })
    }
}

impl Lighting {
    /// The default lights and the electron detectors are placed relative to the camera.
    pub fn new(world: &World, camera: &Camera) -> Result<Self> {
        let lit = Self::lit(world, camera)?;
        world.root.electron().map_or(Ok(lit), |table| Self::detectors(&table, world, camera))
    }

    fn fixed(sky: [V3<Sym>; 3], sun: Option<Sun>) -> Self {
        Self { sky, map: None, sun, follows_camera: false, beam: None }
    }

    /// Electrons leave a surface by the cosine law, so by reciprocity each detector is a light: one
    /// all around, for any that escape, and one low at the side.
    fn detectors(
        table: &At<description::Electron>,
        world: &World,
        camera: &Camera,
    ) -> Result<Self> {
        let [right, up, ahead] = camera.axes().map(V3::<Sym>::constant);
        let (side, azimuth) =
            (table.side().within(0.0, 1.0)?, table.azimuth().number()? * 1_f64.to_radians());
        let (rise, run) = DETECTOR_ELEVATION.to_radians().sin_cos();
        let direction =
            (right * azimuth.cos() + up * azimuth.sin()) * Sym::from(run) - ahead * Sym::from(rise);
        let sun = Sun::new(direction, V3::splat(side * (PI / rise)), DETECTOR_WIDTH.into());
        Ok(Self {
            follows_camera: true,
            beam: Some(Beam::described(table, world)?),
            ..Self::fixed([V3::splat(-side + 1.0); 3], Some(sun))
        })
    }

    /// If the sun follows the camera, makes its direction a parameter. Another camera then needs no
    /// new shader.
    #[must_use]
    pub fn movable(mut self) -> Self {
        if let Some(sun) = self.sun.as_mut().filter(|_| self.follows_camera) {
            sun.direction = sun.direction.map(|it| Sym::parameter(it.now()));
        }
        self
    }

    fn lit(world: &World, camera: &Camera) -> Result<Self> {
        let sun = world.root.sun().as_ref().map(Sun::described).transpose()?;
        let Some(table) = world.root.environment() else {
            let lit = sun.is_some() || world.objects.iter().any(|object| world.emits(object));
            return Ok(if lit {
                Self::fixed([V3::zero(); 3], sun)
            } else {
                Self::studio(camera, world)
            });
        };
        let kinds = [
            ("color", table.color().map(|key| key.with(&()))),
            ("top", table.top().map(|key| key.with(&()))),
            ("map", table.map().map(|key| key.with(&()))),
        ];
        one_of(&table, "environment", &kinds)?;
        let strength = table.strength().not_negative()?;
        if let Some(stray) = table.bottom().or(table.horizon()).filter(|_| table.top().is_none()) {
            return Err(stray.fault(
                format!("`{}` goes with `top`", stray.name()),
                "give `top` and `bottom`, or remove it",
            ));
        }
        let (mut sky, mut map) = ([V3::constant([1.0; 3]); 3], None);
        if let Some(color) = table.color() {
            sky = [color.amounts()?; 3];
        } else if let Some(top) = table.top() {
            let lacking = || {
                table.fault(
                    "this environment table has no `bottom`",
                    "add `bottom`, the light from straight down",
                )
            };
            let (top, bottom) = (top.amounts()?, table.bottom().ok_or_else(lacking)?.amounts()?);
            let horizon = table.horizon().as_ref().map(At::amounts).transpose()?;
            sky = [bottom, horizon.unwrap_or((top + bottom) * Sym::from(0.5)), top];
        } else if let Some(path) = table.map() {
            map = Some((EnvironmentMap::read(&path)?, table.rotate().number()? / 360.0));
        }
        Ok(Self { map, ..Self::fixed(sky.map(|colour| colour * strength), sun) })
    }

    /// A cool sky, and a warm key light over the camera's left shoulder.
    fn studio(camera: &Camera, world: &World) -> Self {
        let [right, up, ahead] = camera.axes().map(V3::<Sym>::constant);
        let direction =
            (up * Sym::from(0.75) - right * Sym::from(0.65) - ahead * Sym::from(0.55)).normalized();
        // Lights cannot be sampled through glass or in a mirror, so a small one would leave fireflies.
        let mut used = world.objects.iter().flat_map(|object| object.materials());
        let is_shiny = used.any(|index| !world.materials[index].is_diffuse());
        let (irradiance, degrees) =
            if is_shiny { ([1.5, 1.42, 1.3], 100.0) } else { ([2.3, 2.15, 1.95], 25.0) };
        Self {
            sky: [[0.05, 0.05, 0.06], [0.16, 0.18, 0.22], [0.55, 0.62, 0.75]].map(V3::constant),
            map: None,
            follows_camera: true,
            beam: None,
            sun: Some(Sun::new(direction, V3::constant(irradiance), degrees.into())),
        }
    }

    /// Whether some light is small, as seen from an object's centre.
    pub fn has_small_light(&self, world: &World, object: &Object) -> bool {
        let Some((centre, _)) = object.ball() else { return false };
        let lamps = world.objects.iter().filter(|lamp| world.emits(lamp)).filter_map(Object::ball);
        let mut shares = lamps
            .map(|(place, radius)| (radius / (place - centre).length()).square().now() / 4.0)
            .chain(self.sun.as_ref().map(|sun| sun.opening.now() / 2.0))
            .chain(self.map.as_ref().map(|map| map.0.peak.recip()));
        shares.any(|share| share < SMALL)
    }

    /// The radiance from a direction, apart from the sun and the map.
    pub fn sky(&self, direction: V3<Sym>) -> V3<Sym> {
        let [bottom, horizon, top] = self.sky;
        horizon
            + (top - horizon) * direction.y.max(0.0)
            + (bottom - horizon) * (-direction.y).max(0.0)
    }
}
