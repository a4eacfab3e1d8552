//! Refines the camera together with a model's parameters.

use super::grey::{GreyImage, grey};
use super::problem::PixelProblem;
use super::surface::{self, SurfaceSamples};
use crate::least_squares::{Candidate, noisy_step};
use crate::rounding::rounded;
use crate::space::ParameterSpace;
use msgeo_diagnostic::{Diagnostic, option, text};
use msgeo_scene::description::Number;
use msgeo_scene::{Camera, Scene};
use nalgebra::{DMatrix, Rotation3, Unit, Vector3};

/// A camera has six moves: the turns about `look_at` to the side, upwards and about the line of sight, in radians; the
/// shifts to the right and upwards, in the picture's heights; and the logarithm of the distance.
const MOVES: usize = 6;
/// The finite difference of each move, in pixels of shift. A choice: turns and zooms move the picture's
/// middle less than shifts do, so they get longer ones.
const DIFFERENCES: [f64; MOVES] = [3.0, 3.0, 3.0, 1.0, 1.0, 3.0];
/// The bound on each move. A choice, well beyond the few degrees by which a model's camera may be off.
const FURTHEST: f64 = 0.5;
/// The largest shift that is searched for, in the picture's heights. A choice: the time grows as its square.
const WIDEST_AIM: f64 = 0.3;

/// A model whose camera is given by parameters, so that it can move without the scene being rebuilt.
pub(super) struct CameraRig<'a, 'b> {
    problem: &'a PixelProblem<'b>,
    surface: Option<&'a SurfaceSamples>,
    /// The camera before any move.
    original: Camera,
    /// With a parameter for each of the camera's numbers.
    model: Scene,
    /// The model's parameters, and then the moves.
    space: ParameterSpace,
}

fn name(number: usize) -> String {
    format!("camera_number_{number}")
}

/// The model with another camera. Its ten numbers are the position, `look_at`, `up` and, if it is orthographic, the height.
fn with_camera(
    model: &Scene,
    original: &Camera,
    number: impl Fn(usize) -> Number,
) -> msgeo_scene::Description {
    let (mut description, triple) =
        (model.description(), |first: usize| [0, 1, 2].map(|axis| number(first + axis)));
    let mut camera = description
        .camera
        .take()
        .unwrap_or_else(msgeo_scene::description::Camera::new)
        .position(triple(0))
        .look_at(triple(3))
        .up(triple(6));
    if original.is_orthographic() {
        (camera.fov, camera.height) = (None, Some(number(9)));
    }
    description.camera(camera)
}

impl<'a, 'b> CameraRig<'a, 'b> {
    /// `None` if the model's own parameters move its camera.
    pub(super) fn new(
        problem: &'a PixelProblem<'b>,
        surface: Option<&'a SurfaceSamples>,
    ) -> Option<Self> {
        let (PixelProblem { model, space, frame, .. }, count) = (problem, problem.space.len());
        let aspect = frame.size[0] as f64 / frame.size[1] as f64;
        let (mut original, middle) = (model.camera(aspect), space.bounds.iter().zip(&space.start));
        let nudged = Vec::from_iter(
            middle.map(|([low, high], start)| start + 1e-3 * ((2.0 * low + high) / 3.0 - start)),
        );
        space.apply(model, &nudged).ok().filter(|it| it.camera(aspect) == original)?;
        let [_, up, ahead] = original.axes();
        if Vector3::from(ahead).dot(&Vector3::from(original.up).normalize()).abs() > 0.9 {
            original.up = up;
        }
        let space = ParameterSpace {
            names: Vec::new(),
            bounds: [space.bounds.clone(), vec![[-FURTHEST, FURTHEST]; MOVES]].concat(),
            start: vec![0.0; count + MOVES],
        };
        let mut rig = Self { problem, surface, original, model: model.clone(), space };
        let description = with_camera(model, &original, |number| name(number).into());
        let numbers = rig.numbers(&[0.0; MOVES]).into_iter().enumerate();
        rig.model = model
            .with_description(
                numbers.fold(description, |it, (at, value)| it.param(name(at), value)),
            )
            .ok()?;
        Some(rig)
    }

    /// The camera's ten numbers after some moves.
    fn numbers(&self, moves: &[f64]) -> Vec<f64> {
        let (original, [right, up, ahead]) =
            (&self.original, self.original.axes().map(Vector3::from));
        let about = |axis: Vector3<f64>, angle: f64| {
            Rotation3::from_axis_angle(&Unit::new_normalize(axis), angle)
        };
        let turn = about(original.up.into(), moves[0]) * about(right, moves[1]);
        let look_at = Vector3::from(original.look_at)
            + (right * moves[3] + up * moves[4]) * original.height();
        let distance =
            original.distance() * if original.is_orthographic() { 1.0 } else { moves[5].exp() };
        let (position, up) = (
            look_at - turn * ahead * distance,
            about(turn * ahead, moves[2]) * Vector3::from(original.up),
        );
        [
            position.as_slice(),
            look_at.as_slice(),
            up.as_slice(),
            &[original.height() * moves[5].exp()],
        ]
        .concat()
    }

    /// The model, with its camera after the moves that end these values.
    pub(super) fn moved(&self, values: &[f64]) -> Option<Scene> {
        let (numbers, model) =
            (self.numbers(&values[self.problem.space.len()..]), &self.problem.model);
        let digits = 10_f64.powf(5.0 - self.original.height().log10().floor());
        let tidy = |at: usize| {
            if at < 6 {
                (numbers[at] * digits).round() / digits
            } else {
                rounded((numbers[at] * 1e12).round() / 1e12, 6)
            }
        };
        model
            .with_description(with_camera(model, &self.original, |at| (tidy(at) + 0.0).into()))
            .ok()
    }

    /// One Gauss-Newton step on pictures that are blurred by `blur` pixels, which lets it correct a shift
    /// of about that size. The model's own parameters move too, unless their `difference` is 0.
    pub(super) fn step(
        &self,
        values: Vec<f64>,
        blur: f64,
        difference: f64,
        samples: u32,
    ) -> Vec<f64> {
        let (problem, count) = (self.problem, self.problem.space.len());
        let own = if difference > 0.0 {
            surface::axes(self.surface, problem, &values[..count]) * difference
        } else {
            DMatrix::zeros(count, 0)
        };
        // A nearer camera looks like a larger structure. So the distance moves only with the parameters, and
        // only if an outline can tell the two apart.
        let moves_nearer = difference > 0.0 && SurfaceSamples::has_outline(self.surface, problem);
        let (shift, moves) =
            (blur.max(0.5) / problem.frame.size[1] as f64, MOVES - usize::from(!moves_nearer));
        let mut axes = DMatrix::zeros(count + MOVES, own.ncols() + moves);
        axes.view_mut((0, 0), own.shape()).copy_from(&own);
        for (at, length) in DIFFERENCES.into_iter().enumerate().take(moves) {
            axes[(count + at, own.ncols() + at)] = length * shift;
        }
        let residuals = |values: &[f64], _| {
            (!problem.should_stop()).then_some(())?;
            let camera = self
                .numbers(&values[count..])
                .into_iter()
                .enumerate()
                .map(|(at, value)| (name(at), value));
            let all = Vec::from_iter(
                problem.space.names.iter().cloned().zip(values.iter().copied()).chain(camera),
            );
            let picture =
                problem.render_scene(&self.model.with_parameters(&all).ok()?, samples, 0)?;
            let differences = Vec::from_iter(
                picture.iter().zip(&problem.target).map(|(own, wanted)| own - wanted),
            );
            Some(
                GreyImage::new(problem.size, grey(&differences))
                    .blurred(blur)
                    .levels
                    .into_iter()
                    .map(f64::from)
                    .collect(),
            )
        };
        noisy_step(&self.space, values, &axes, residuals).values
    }

    /// These values, with each aim of the camera that aligns the mean render of `others` with the target.
    /// A periodic pattern aligns in many ways; the best comes first.
    pub(super) fn aims(&self, values: &[f64], others: &[Vec<f64>]) -> Vec<Candidate> {
        let (problem, height) = (self.problem, self.problem.frame.size[1] as f64);
        let picture = |rgb: &[f64]| GreyImage::new(problem.size, grey(rgb));
        let pictures = others.iter().filter_map(|it| Some(picture(&problem.render(it, 2, 0)?)));
        let Some(sum) = pictures.reduce(|sum, next| sum.zip(&next, |a, b| a + b)) else {
            return Vec::new();
        };
        let [own, wanted] =
            [sum, picture(&problem.target)].map(|it| it.band(1.5, height / 8.0).standardised());
        let angle = if self.original.is_orthographic() {
            0.0
        } else {
            self.original.height() / self.original.distance()
        };
        let aim = |(shift, overlap): ([isize; 2], f32)| {
            let [right, down] = shift.map(|it| it as f64 / height);
            let values = [values, &[right * angle, down * angle, 0.0, -right, down, 0.0]].concat();
            Candidate { values, cost: (-overlap).into() }
        };
        own.shifts_to(&wanted, (WIDEST_AIM * height) as usize).into_iter().map(aim).collect()
    }

    /// The model's values, followed by moves of zero.
    pub(super) fn unmoved(values: &[f64]) -> Vec<f64> {
        [values, &[0.0; MOVES]].concat()
    }
}

/// Warns that the fit has moved the camera, if it has.
pub(super) fn change_warning(before: &Scene, after: &Scene, aspect: f64) -> Option<Diagnostic> {
    let [before, after] = [before, after].map(|it| it.camera(aspect));
    let [old, new] = [before, after].map(|it| nalgebra::Matrix3::from(it.axes()));
    let degrees = ((old.tr_mul(&new).trace() - 1.0) / 2.0).clamp(-1.0, 1.0).acos().to_degrees();
    let moved =
        (Vector3::from(after.position) - Vector3::from(before.position)).norm() / before.distance();
    (before != after).then(|| {
        let message = format!(
            "the picture was not taken with the model's camera, so the fit turned the camera by {degrees:.1}° and moved it by \
             {:.1} % of its distance",
            100.0 * moved
        );
        Diagnostic::new("camera_moved", message).remedy(text!("{} prevents that", option("fixed_camera")))
    })
}
