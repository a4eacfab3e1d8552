//! The sky and the sun.

use super::World;
use super::camera::Camera;
use super::map::Map;
use super::material::Class;
use super::object::Object;
use crate::error::Result;
use crate::graph::Sym;
use crate::read::Entry;
use crate::read::spec::{Kind, Spec, TRIPLE, VECTOR, maybe, need, with};
use sdf_core::{Real, V3};
use std::f64::consts::PI;
use std::sync::Arc;

pub(crate) static ENVIRONMENT: Spec = Spec {
    name: "environment",
    doc: "Light from far away. Give `color`, `top` with `bottom`, or `map`.",
    keys: &[
        maybe("color", TRIPLE, "The same in every direction."),
        maybe("top", TRIPLE, "Straight up."),
        maybe("bottom", TRIPLE, "Straight down."),
        maybe("horizon", TRIPLE, "Between them; their mean by default."),
        maybe(
            "map",
            Kind::Text,
            "A latitude-longitude picture (HDR, EXR or PNG), with -z at its middle.",
        ),
        with("rotate", Kind::Number, "0", "Turns the map about y, in degrees."),
        with("strength", Kind::Number, "1", "Multiplies the light."),
    ],
};

pub(crate) static SUN: Spec = Spec {
    name: "sun",
    doc: "A bright disc in the sky.",
    keys: &[
        need("direction", VECTOR, "Towards it."),
        with("irradiance", TRIPLE, "3", "On a surface that faces it; π makes a white one 1."),
        with("angle", Kind::Number, "10", "Its width in degrees. Wider gives softer shadows."),
    ],
};

/// A light is small if it covers less than this share of all directions: a disc 30° wide.
const SMALL: f64 = 0.017;

pub(crate) struct Sun {
    pub(crate) direction: V3<Sym>,
    /// One minus the cosine of its angular radius.
    pub(crate) opening: Sym,
    pub(crate) radiance: V3<Sym>,
}

impl Sun {
    fn new(direction: V3<Sym>, irradiance: V3<Sym>, degrees: Sym) -> Self {
        let radius = degrees * 0.5_f64.to_radians();
        Self {
            direction,
            opening: (radius * 0.5).sin().square() * 2.0,
            radiance: irradiance * (radius.sin().square() * PI).recip(),
        }
    }
}

pub(crate) struct Lighting {
    /// Below, level and above. With a map, they multiply it.
    sky: [V3<Sym>; 3],
    /// With its turn, as a share of a whole one.
    pub(crate) map: Option<(Arc<Map>, Sym)>,
    pub(crate) sun: Option<Sun>,
}

impl Lighting {
    pub(crate) fn read(world: &World, camera: &Camera) -> Result<Self> {
        let sun = world.table.optional("sun", |sun| {
            let table = sun.table(&SUN)?;
            Ok(Sun::new(
                table.get("direction")?.direction()?,
                colour(&table.get("irradiance")?)?,
                table.get("angle")?.within(0.1, 180.0)?,
            ))
        })?;
        let Some(table) = world.table.optional("environment", |entry| entry.table(&ENVIRONMENT))?
        else {
            let lit = sun.is_some() || world.objects.iter().any(|object| world.emits(object));
            return Ok(if lit {
                Self { sky: [V3::zero(); 3], map: None, sun }
            } else {
                Self::studio(camera, world)
            });
        };
        let (kind, strength) =
            (table.one_of(&["color", "top", "map"])?, table.get("strength")?.not_negative()?);
        if let Some(stray) =
            table.given("bottom").or(table.given("horizon")).filter(|_| &*kind.key != "top")
        {
            return Err(stray.fault(
                format!("`{}` goes with `top`", stray.key),
                "give `top` and `bottom`, or remove it",
            ));
        }
        let (sky, map) = match &*kind.key {
            "color" => ([colour(&kind)?; 3], None),
            "top" => {
                let (top, bottom) = (colour(&kind)?, colour(&table.get("bottom")?)?);
                (
                    [
                        bottom,
                        table
                            .optional("horizon", colour)?
                            .unwrap_or((top + bottom) * Sym::from(0.5)),
                        top,
                    ],
                    None,
                )
            }
            _ => (
                [V3::constant([1.0; 3]); 3],
                Some((Map::read(&kind)?, table.get("rotate")?.number()? / 360.0)),
            ),
        };
        Ok(Self { sky: sky.map(|colour| colour * strength), map, sun })
    }

    /// A cool sky, and a warm key light over the camera's left shoulder.
    fn studio(camera: &Camera, world: &World) -> Self {
        let [right, up, ahead] = camera.axes().map(V3::<Sym>::constant);
        let direction =
            (up * Sym::from(0.75) - right * Sym::from(0.65) - ahead * Sym::from(0.55)).normalized();
        // No light can be aimed at through glass or in a mirror, so a small one would leave specks.
        let mut used = world.objects.iter().flat_map(|object| object.materials());
        let is_shiny = used.any(|index| world.materials[index].kind != Class::Diffuse);
        let (irradiance, degrees) =
            if is_shiny { ([1.5, 1.42, 1.3], 100.0) } else { ([2.3, 2.15, 1.95], 25.0) };
        Self {
            sky: [[0.05, 0.05, 0.06], [0.16, 0.18, 0.22], [0.55, 0.62, 0.75]].map(V3::constant),
            map: None,
            sun: Some(Sun::new(direction, V3::constant(irradiance), degrees.into())),
        }
    }

    /// Whether some light is small, as seen from an object's centre.
    pub(crate) fn has_small_light(&self, world: &World, object: &Object) -> bool {
        let Some((centre, _)) = object.ball() else { return false };
        let lamps = world.objects.iter().filter(|lamp| world.emits(lamp)).filter_map(Object::ball);
        let mut shares = lamps
            .map(|(place, radius)| (radius / (place - centre).length()).square().now() / 4.0)
            .chain(self.sun.as_ref().map(|sun| sun.opening.now() / 2.0))
            .chain(self.map.as_ref().map(|map| map.0.peak.recip()));
        shares.any(|share| share < SMALL)
    }

    pub(crate) fn sky(&self, direction: V3<Sym>) -> V3<Sym> {
        let [bottom, horizon, top] = self.sky;
        horizon
            + (top - horizon) * direction.y.max(0.0)
            + (bottom - horizon) * (-direction.y).max(0.0)
    }
}

fn colour(entry: &Entry) -> Result<V3<Sym>> {
    entry.triple(Entry::not_negative)
}
