//! The part of a micrograph that is matched, and the slab in which a model is rendered to match it.
//!
//! The constants are choices, which `benches/pictures.py` measures all together.

use super::look;
use crate::family::{Alignment, Clues, MicrographClues, Model, Staging, Stretch};
use crate::image::frame::Frame;
use crate::image::grey::GreyImage;
use crate::image::moments::{PAN, Resampling};
use crate::image::photo::Photo;
use crate::image::renderer::SharedRenderer;
use crate::image::texture::{Texture, direction, levels};
use crate::rounding::{hundredths, rounded};
use msgeo_scene::Scene;
use msgeo_scene::description::*;

/// The pixels along a side of a model's render. The time of a fit grows as its square.
const SIDE: usize = 128;
/// Those of a render in which ridges are measured, and its samples for each.
const VIEW_SIDE: usize = 416;
const VIEW_SAMPLES: u32 = 2;
/// The most pixels along a side of the micrograph that are used, from its middle.
const WIDEST: usize = 768;
/// A micrograph is shrunk until its correlation length is about this many pixels. More would resolve
/// the features better, and fewer would put more of them in a render.
const CORRELATION_PIXELS: f64 = 4.0;
/// A slab's depth and width, in sides of a render. It is wide so that panning shows new material.
const DEPTH: f64 = 2.0;
const WIDTH: f64 = 60.0;
/// The camera pans by up to this share of that width, so it never sees the slab's edge.
const FURTHEST_PAN: f64 = 0.4;
/// Later bounces change the picture little, and cost time.
const MAX_DEPTH: u32 = 6;
/// The first estimate of the mean chord, in correlation lengths.
const CHORD: f64 = 1.5;
/// The least length scale of a model, in pixels.
const SMALLEST_SIZE: f64 = 0.4;
/// If the coherence of the picture's gradients exceeds this, fibres start along its direction.
/// Otherwise they start leaning towards the surface's plane.
const COHERENT: f64 = 0.3;
const ALONG_DIRECTION: f64 = 0.75;
const TOWARDS_PLANE: f64 = -0.3;

/// The micrograph, shrunk to a scale that shows its texture.
pub(super) struct Patch {
    pub(super) picture: GreyImage,
    is_tone_mapped: bool,
    /// The length of a pixel's side, after shrinking.
    pub(super) pixel: f64,
    /// In those pixels.
    pub(super) correlation_length: f64,
}

impl Patch {
    pub(super) fn new(photo: &Photo, pixel: f64) -> Self {
        let shrunk = |factor: usize| {
            let size = photo.size.map(|side| side / factor);
            let window = size.map(|side| {
                let margin = side.saturating_sub(WIDEST) / 2;
                margin..(margin + WIDEST).min(side)
            });
            let frame = Frame { size, window };
            let picture = GreyImage::new(frame.cropped_size(), frame.crop(&levels(photo, size)));
            Self {
                correlation_length: picture.correlation_length(),
                picture,
                is_tone_mapped: photo.is_tone_mapped,
                pixel: pixel * photo.size[1] as f64 / size[1] as f64,
            }
        };
        // It stays at least three quarters as wide as a render.
        let most = (photo.size[0].min(photo.size[1]) / (SIDE * 3 / 4)).max(1);
        let wanted = (shrunk(1).correlation_length / CORRELATION_PIXELS).round() as usize;
        shrunk(wanted.clamp(1, most))
    }

    /// The length of the side of a model's render.
    pub(super) fn side(&self) -> f64 {
        rounded(SIDE as f64 * self.pixel, 9)
    }

    pub(super) fn texture(&self) -> Texture {
        let frame = Frame { size: [SIDE; 2], window: [0..SIDE, 0..SIDE] };
        Texture::new(&self.picture, frame, true, self.is_tone_mapped)
    }

    pub(super) fn clues(&self, unit: Unit) -> MicrographClues {
        let (angle, coherence) = direction(&self.picture);
        let alignment = if coherence > COHERENT {
            let axis = [angle.cos(), angle.sin(), 0.0].map(hundredths);
            Alignment { axis, degree: ALONG_DIRECTION }
        } else {
            Alignment { axis: [0.0, 0.0, 1.0], degree: TOWARDS_PLANE }
        };
        let common = Clues {
            chord: CHORD * self.correlation_length * self.pixel,
            size_range: [SMALLEST_SIZE * self.pixel, self.side()],
            fabric: Stretch::NONE,
            is_anisotropic: false,
            orientation: [1.0 / 3.0; 3],
            alignment,
            is_section: false,
            unit,
            box_side: self.side(),
        };
        MicrographClues {
            common,
            top: rounded(DEPTH / 2.0 * self.side(), 9),
            powder: None,
            streaks: None,
        }
    }

    pub(super) fn resampling(&self) -> Resampling {
        Resampling::Panning(FURTHEST_PAN * WIDTH * self.side())
    }

    /// A family's model as a wide slab under the microscope. Its first three parameters are the length
    /// scale, the fraction and the microscope's `edge`, since the first rounds vary only those.
    pub(super) fn under_microscope(&self, model: &Model, seed: f64) -> Description {
        let settings = look::settings(model, self.side());
        let mut description = look::with_microscope(model.seeded(seed), &settings);
        description = settings[0].ranged(description, settings[0].start);
        let first = [model.roles.length_scale(), model.roles.fraction(), Some(look::EDGE)];
        let place =
            |name: &str| first.iter().position(|it| *it == Some(name)).unwrap_or(first.len());
        description.params.sort_by(|a, _, b, _| place(a).cmp(&place(b)));
        let description = PAN.into_iter().fold(description, |it, name| it.param(name, 0));
        self.slab(
            description,
            model.staging,
            [WIDTH * self.side(); 2],
            PAN.map(Number::from),
            self.side(),
        )
        .render(Render::new().max_depth(MAX_DEPTH))
    }

    /// A model from above, in a picture of `size` pixels that each span `pixel`. Each `place` shows another part.
    pub(super) fn framed(
        &self,
        model: &Scene,
        staging: Staging,
        (size, pixel): ([usize; 2], f64),
        place: usize,
    ) -> Option<Scene> {
        let [width, height] = size.map(|side| side as f64 * pixel);
        let across = (place as f64 + 0.5) * width;
        let slab = self.slab(
            model.description(),
            staging,
            [2.0 * (across + 2.0 * width), 4.0 * height],
            [across, 0.0].map(Number::from),
            height,
        );
        model.with_description(slab).ok()
    }

    /// A render at the patch's scale, wide enough to measure ridges in.
    pub(super) fn view(
        &self,
        model: &Scene,
        staging: Staging,
        texture: &Texture,
        renderer: &SharedRenderer,
    ) -> Option<GreyImage> {
        texture.view(
            renderer,
            &self.framed(model, staging, ([VIEW_SIDE; 2], self.pixel), 0)?,
            [VIEW_SIDE; 2],
            VIEW_SAMPLES,
        )
    }

    /// Makes the box a slab of these widths, with an orthographic camera above the point (x, y).
    pub(super) fn slab(
        &self,
        mut description: Description,
        staging: Staging,
        [width, height]: [f64; 2],
        [x, y]: [Number; 2],
        view_height: f64,
    ) -> Description {
        let mut depth = rounded(DEPTH * self.side(), 9);
        description.objects.truncate(1);
        if let Staging::Substrate { height: top, .. } = staging {
            // The spheres rest on the middle plane of their box, and the substrate fills its lower half.
            depth = 2.0 * rounded(top, 3);
            let substrate =
                Cuboid::new().size([width, height, depth / 2.0]).center([0.0, 0.0, -depth / 4.0]);
            description = description
                .material("substrate", look::substrate())
                .object(Object::new(substrate).material("substrate"));
        }
        description.objects[0].shape = Cuboid::new().size([width, height, depth]).into();
        let camera = Camera::new().position([x.clone(), y.clone(), depth.into()]).look_at([
            x,
            y,
            rounded(depth / 2.0, 9).into(),
        ]);
        description.camera(camera.projection(Projection::Orthographic).height(view_height))
    }
}

/// Takes the range from some parameters, so that a search leaves them as they are.
pub(super) fn held(scene: &Scene, is_held: impl Fn(&str) -> bool) -> Description {
    let held = scene.parameters().iter().filter(|it| it.range.is_some() && is_held(&it.name));
    held.fold(scene.description(), |description, it| description.param(&*it.name, it.value))
}
