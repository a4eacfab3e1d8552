//! The view, given or chosen to frame the objects.

use crate::check::*;
use crate::description;
use crate::error::Result;
use glam::DVec3;
use msgeo_graph::Sym;

/// Where a picture is taken from.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Camera {
    /// The middle of the lens.
    pub position: [f64; 3],
    /// What is in the middle of the picture.
    pub look_at: [f64; 3],
    /// Up in the picture.
    pub up: [f64; 3],
    /// The vertical field of view, in degrees.
    pub fov: f64,
    /// The lens's radius.
    pub aperture: f64,
    /// The distance that is sharp, if not that to `look_at`.
    pub focus: Option<f64>,
    is_orthographic: bool,
}

impl Camera {
    /// Unit vectors to the right, up and ahead.
    pub fn axes(&self) -> [[f64; 3]; 3] {
        let ahead =
            (DVec3::from(self.look_at) - DVec3::from(self.position)).normalize_or(DVec3::NEG_Z);
        // Looking straight along `up`, as from above, leaves -z at the top.
        let right = [self.up.into(), DVec3::NEG_Z, DVec3::Y]
            .into_iter()
            .map(|up| ahead.cross(up.normalize_or_zero()))
            .find(|right| right.length() > 1e-9);
        let right = right.map_or(DVec3::X, DVec3::normalize);
        [right, right.cross(ahead), ahead].map(Into::into)
    }

    /// Whether its rays are parallel. It then shows at every distance what `fov` takes in at `look_at`.
    pub fn is_orthographic(&self) -> bool {
        self.is_orthographic
    }

    /// The height of what is seen at `look_at`.
    pub fn height(&self) -> f64 {
        2.0 * self.distance() * (self.fov.to_radians() / 2.0).tan()
    }

    /// With the `fov` that takes in this height at `look_at`.
    #[must_use]
    pub fn with_height(self, height: f64) -> Self {
        Self { fov: 2.0 * (height / 2.0 / self.distance()).atan().to_degrees(), ..self }
    }

    /// The distance to `look_at`.
    pub fn distance(&self) -> f64 {
        DVec3::from(self.position).distance(self.look_at.into())
    }
}

/// A camera that, if it has no position, is placed once the picture's aspect ratio is known.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Framing {
    pub(crate) camera: Camera,
    subject: Option<[[f64; 3]; 2]>,
    /// The subject also lies within this distance of `look_at`.
    reach: f64,
    /// In place of `fov`.
    pub(crate) height: Option<f64>,
}

impl Framing {
    pub(crate) fn new(
        table: &At<description::Camera>,
        bounds: Option<[[f64; 3]; 2]>,
        balls: &[([f64; 3], f64)],
    ) -> Result<Self> {
        let point = |key: Option<At<[description::Number; 3]>>| {
            key.map(|key| key.vector().map(|point| point.map(Sym::now).to_array())).transpose()
        };
        let bounds = bounds.unwrap_or([[-1.0; 3], [1.0; 3]]);
        let look_at = point(table.look_at())?
            .unwrap_or(DVec3::from(bounds[0]).midpoint(bounds[1].into()).into());
        let position = point(table.position())?;
        if let Some(key) = table.position().filter(|_| position == Some(look_at)) {
            return Err(key.fault(
                "the camera is at the point that it looks at",
                "set `look_at` to another point",
            ));
        }
        let is_orthographic = *table.projection().value == description::Projection::Orthographic;
        let lens = table.focus().or(table.value.aperture.as_ref().map(|_| table.aperture()));
        if let Some(key) = lens.filter(|_| is_orthographic) {
            return Err(
                key.fault("an orthographic camera has no lens", format!("remove `{}`", key.name()))
            );
        } else if let Some(key) = table.height().filter(|_| table.value.fov.is_some()) {
            return Err(key.fault("`height` and `fov` cannot both be given", "remove one"));
        }
        let height = table.height().as_ref().map(At::positive).transpose()?.map(Sym::now);
        let camera = Camera {
            is_orthographic,
            position: position
                .unwrap_or((DVec3::from(look_at) + DVec3::new(0.55, 0.48, 0.85)).into()),
            look_at,
            up: table.up().direction()?.map(Sym::now).to_array(),
            fov: table.fov().within(1e-6, 175.0)?.now(),
            aperture: table.aperture().not_negative()?.now(),
            focus: table.focus().as_ref().map(At::positive).transpose()?.map(Sym::now),
        };
        let reaches = balls
            .iter()
            .map(|&(centre, radius)| DVec3::from(centre).distance(look_at.into()) + radius);
        let reach = reaches.reduce(f64::max).unwrap_or(f64::INFINITY);
        Ok(Self { camera, subject: position.is_none().then_some(bounds), reach, height })
    }

    pub(crate) fn camera(&self, aspect: f64) -> Camera {
        let placed = self.placed(aspect);
        self.height.map_or(placed, |height| placed.with_height(height))
    }

    fn placed(&self, aspect: f64) -> Camera {
        let Some(bounds) = self.subject else { return self.camera };
        let ([right, up, ahead], target) =
            (self.camera.axes().map(DVec3::from), DVec3::from(self.camera.look_at));
        let slope = (self.camera.fov.to_radians() / 2.0).tan() * 0.92;
        let needed = (0..8).map(|corner: usize| {
            let corner =
                DVec3::from([0, 1, 2].map(|axis| bounds[corner >> axis & 1][axis])) - target;
            corner.dot(up).abs().max(corner.dot(right).abs() / aspect) / slope - corner.dot(ahead)
        });
        let for_ball = self.reach / (slope * aspect.min(1.0)).atan().sin();
        let distance = needed.fold(0.0, f64::max).min(for_ball);
        Camera { position: (target - ahead * distance).into(), ..self.camera }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_framed_box_fills_the_picture_but_for_a_margin() {
        let (position, look_at, up) = ([0.5, 0.4, 0.9], [0.0; 3], [0.0, 1.0, 0.0]);
        let camera = Camera {
            position,
            look_at,
            up,
            fov: 30.0,
            aperture: 0.0,
            focus: None,
            is_orthographic: false,
        };
        let bounds = [[-3.0, -1.0, -2.0], [3.0, 1.0, 2.0]];
        let framing = Framing { camera, subject: Some(bounds), reach: f64::INFINITY, height: None };
        for aspect in [0.3, 1.0, 4.0] {
            let camera = framing.camera(aspect);
            let [right, up, ahead] = camera.axes().map(DVec3::from);
            let on_film = |corner: usize| {
                let seen = DVec3::from([0, 1, 2].map(|axis| bounds[corner >> axis & 1][axis]))
                    - DVec3::from(camera.position);
                (seen.dot(right).abs() / aspect).max(seen.dot(up).abs())
                    / seen.dot(ahead)
                    / 15_f64.to_radians().tan()
            };
            assert!(((0..8).map(on_film).fold(0.0, f64::max) - 0.92).abs() < 1e-9, "{aspect}");
        }
    }
}
