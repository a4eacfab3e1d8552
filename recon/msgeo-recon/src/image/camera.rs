//! Refines the camera together with a model's parameters.

use super::boundary::{self, Boundary};
use super::grey::Grey;
use super::studio::{Studio, grey};
use crate::families::rounded;
use crate::least_squares::{Candidate, wide_step};
use crate::space::Space;
use msgeo_scene::description::Number;
use msgeo_scene::{Camera, Scene};
use nalgebra::{DMatrix, Rotation3, Unit, Vector3};

/// The turns about `look_at` to the side, upwards and about the line of sight, in radians; the
/// shifts to the right and upwards, in the picture's heights; and the logarithm of the distance.
const MOVES: usize = 6;
const FURTHEST: f64 = 0.5;
/// How far the picture may lie to one side, in its heights.
const WIDEST_AIM: f64 = 0.3;

/// A model whose camera can move without its being read again.
pub(super) struct Rig<'a, 'b> {
    studio: &'a Studio<'b>,
    boundary: Option<&'a Boundary>,
    home: Camera,
    /// With a parameter for each of the camera's numbers.
    model: Scene,
    /// The model's parameters, and then the moves.
    space: Space,
}

fn name(number: usize) -> String {
    format!("camera_number_{number}")
}

/// With a position, a `look_at`, an `up` and, for an orthographic camera, a height.
fn with_camera(
    model: &Scene,
    home: &Camera,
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
    if home.is_orthographic() {
        (camera.fov, camera.height) = (None, Some(number(9)));
    }
    description.camera(camera)
}

impl<'a, 'b> Rig<'a, 'b> {
    /// `None` if the model's own parameters move its camera.
    pub(super) fn new(studio: &'a Studio<'b>, boundary: Option<&'a Boundary>) -> Option<Self> {
        let (Studio { model, space, frame, .. }, count) = (studio, studio.space.len());
        let aspect = frame.size[0] as f64 / frame.size[1] as f64;
        let (mut home, middle) = (model.camera(aspect), space.bounds.iter().zip(&space.start));
        let nudged = Vec::from_iter(
            middle.map(|([low, high], start)| start + 1e-3 * ((2.0 * low + high) / 3.0 - start)),
        );
        space.apply(model, &nudged).ok().filter(|it| it.camera(aspect) == home)?;
        let [_, up, ahead] = home.axes();
        if Vector3::from(ahead).dot(&Vector3::from(home.up).normalize()).abs() > 0.9 {
            home.up = up;
        }
        let space = Space {
            names: Vec::new(),
            bounds: [space.bounds.clone(), vec![[-FURTHEST, FURTHEST]; MOVES]].concat(),
            start: vec![0.0; count + MOVES],
        };
        let mut rig = Self { studio, boundary, home, model: model.clone(), space };
        let description = with_camera(model, &home, |number| name(number).into());
        let numbers = rig.numbers(&[0.0; MOVES]).into_iter().enumerate();
        rig.model = model
            .with_description(
                numbers.fold(description, |it, (at, value)| it.param(name(at), value)),
            )
            .ok()?;
        Some(rig)
    }

    fn numbers(&self, moves: &[f64]) -> Vec<f64> {
        let (home, [right, up, ahead]) = (&self.home, self.home.axes().map(Vector3::from));
        let about = |axis: Vector3<f64>, angle: f64| {
            Rotation3::from_axis_angle(&Unit::new_normalize(axis), angle)
        };
        let turn = about(home.up.into(), moves[0]) * about(right, moves[1]);
        let look_at =
            Vector3::from(home.look_at) + (right * moves[3] + up * moves[4]) * home.height();
        let distance = home.distance() * if home.is_orthographic() { 1.0 } else { moves[5].exp() };
        let (position, up) = (
            look_at - turn * ahead * distance,
            about(turn * ahead, moves[2]) * Vector3::from(home.up),
        );
        [position.as_slice(), look_at.as_slice(), up.as_slice(), &[home.height() * moves[5].exp()]]
            .concat()
    }

    /// The model, with its camera after the moves that end these values.
    pub(super) fn moved(&self, values: &[f64]) -> Option<Scene> {
        let (numbers, model) =
            (self.numbers(&values[self.studio.space.len()..]), &self.studio.model);
        let digits = 10_f64.powf(5.0 - self.home.height().log10().floor());
        let tidy = |at: usize| {
            if at < 6 {
                (numbers[at] * digits).round() / digits
            } else {
                rounded((numbers[at] * 1e12).round() / 1e12, 6)
            }
        };
        model.with_description(with_camera(model, &self.home, |at| (tidy(at) + 0.0).into())).ok()
    }

    /// One step on pictures that are blurred by so many pixels, which widens its reach as much.
    /// It moves the model's parameters too, by `reach`.
    pub(super) fn step(&self, values: Vec<f64>, blur: f64, reach: f64, samples: u32) -> Vec<f64> {
        let (studio, count) = (self.studio, self.studio.space.len());
        let own = if reach > 0.0 {
            boundary::axes(self.boundary, studio, &values[..count]) * reach
        } else {
            DMatrix::zeros(count, 0)
        };
        // A nearer camera looks like a larger structure, so the two move together, and only with an outline in view.
        let nears = reach > 0.0 && Boundary::has_outline(self.boundary, studio);
        let (shift, moves) =
            (blur.max(0.5) / studio.frame.size[1] as f64, MOVES - usize::from(!nears));
        let mut axes = DMatrix::zeros(count + MOVES, own.ncols() + moves);
        axes.view_mut((0, 0), own.shape()).copy_from(&own);
        for (at, length) in [3.0, 3.0, 3.0, 1.0, 1.0, 3.0].into_iter().enumerate().take(moves) {
            axes[(count + at, own.ncols() + at)] = length * shift;
        }
        let residuals = |values: &[f64], _| {
            (!studio.is_over()).then_some(())?;
            let camera = self
                .numbers(&values[count..])
                .into_iter()
                .enumerate()
                .map(|(at, value)| (name(at), value));
            let all = Vec::from_iter(
                studio.space.names.iter().cloned().zip(values.iter().copied()).chain(camera),
            );
            let picture = studio.picture(&self.model.with_parameters(&all).ok()?, samples, 0)?;
            let differences = Vec::from_iter(
                picture.iter().zip(&studio.target).map(|(own, wanted)| own - wanted),
            );
            Some(
                Grey::new(studio.size, grey(&differences))
                    .blurred(blur)
                    .levels
                    .into_iter()
                    .map(f64::from)
                    .collect(),
            )
        };
        wide_step(&self.space, values, &axes, residuals).values
    }

    /// These values, with the camera aimed so that the mean picture of some others lines up with the target.
    /// A pattern that repeats does so in many ways, and the best is first.
    pub(super) fn aimed(&self, values: &[f64], others: &[Vec<f64>]) -> Vec<Candidate> {
        let (studio, height) = (self.studio, self.studio.frame.size[1] as f64);
        let picture = |rgb: &[f64]| Grey::new(studio.size, grey(rgb));
        let pictures = others.iter().filter_map(|it| Some(picture(&studio.shoot(it, 2, 0)?)));
        let Some(sum) = pictures.reduce(|sum, next| sum.zip(&next, |a, b| a + b)) else {
            return Vec::new();
        };
        let [own, wanted] =
            [sum, picture(&studio.target)].map(|it| it.band(1.5, height / 8.0).standardised());
        let angle = if self.home.is_orthographic() {
            0.0
        } else {
            self.home.height() / self.home.distance()
        };
        let aim = |(shift, overlap): ([isize; 2], f32)| {
            let [right, down] = shift.map(|it| it as f64 / height);
            let values = [values, &[right * angle, down * angle, 0.0, -right, down, 0.0]].concat();
            Candidate { values, cost: (-overlap).into() }
        };
        own.shifts_to(&wanted, (WIDEST_AIM * height) as usize).into_iter().map(aim).collect()
    }

    /// These values of the model's, with the camera at home.
    pub(super) fn at_home(values: &[f64]) -> Vec<f64> {
        [values, &[0.0; MOVES]].concat()
    }
}

/// Says how one model's camera differs from another's.
pub(super) fn change(before: &Scene, after: &Scene, aspect: f64) -> Option<String> {
    let [before, after] = [before, after].map(|it| it.camera(aspect));
    let [old, new] = [before, after].map(|it| nalgebra::Matrix3::from(it.axes()));
    let degrees = ((old.tr_mul(&new).trace() - 1.0) / 2.0).clamp(-1.0, 1.0).acos().to_degrees();
    let moved =
        (Vector3::from(after.position) - Vector3::from(before.position)).norm() / before.distance();
    (before != after).then(|| {
        format!(
            "the picture was not taken with the model's camera, so the fit turned the camera by {degrees:.1}° and moved it by \
             {:.1} % of its distance; the `fixed_camera` option prevents that",
            100.0 * moved
        )
    })
}
