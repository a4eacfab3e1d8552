//! A ball's radius to a fraction of a voxel.
//!
//! On the grid, a ball is centred on a voxel and reaches the nearest centre of another phase. The
//! first makes it too small, and the second too large, by amounts that depend on its walls' slope.
//! Here the surface is placed between the voxels, and the centre is free to move.

use glam::{DVec3, IVec3};

use crate::{Label, LabelVolume, OUTSIDE};

/// How far a centre may move along each axis, in voxels.
const SLACK: f64 = 0.75;
/// Discs of this radius, in voxels, cover a plane of voxel faces.
const DISC: f64 = std::f64::consts::FRAC_1_SQRT_2;
/// A surfel within this many voxels of a ball touches it. A choice: less makes balls and rods too
/// small, and more makes curved walls too thick.
const TOUCHING: f64 = 0.3;
/// The steps of the search for the centre, in voxels.
const STEPS: [f64; 5] = [0.5, 0.25, 0.25, 0.125, 0.0625];

/// A small disc of the surface.
struct Surfel {
    /// From the ball's first centre.
    centre: DVec3,
    normal: DVec3,
    /// How far the filter has moved it into the phase, from the face between its voxels.
    retreat: f64,
}

pub(super) struct Refiner<'a> {
    pub(super) volume: &'a LabelVolume,
    pub(super) phase: Label,
    pub(super) spacing: DVec3,
}

fn cube() -> impl Iterator<Item = IVec3> {
    (0..27).map(|at| IVec3::new(at % 3, at / 3 % 3, at / 9) - 1)
}

impl Refiner<'_> {
    fn size(&self) -> IVec3 {
        self.volume.size().map(|side| side as i32).into()
    }

    /// Whether a voxel is of the phase. `None` outside the specimen.
    fn is_own(&self, voxel: IVec3) -> Option<bool> {
        let ([x, y, z], [_, row, area]) =
            (voxel.to_array().map(|it| it as usize), self.volume.strides());
        (voxel.cmpge(IVec3::ZERO) & voxel.cmplt(self.size())).all().then_some(())?;
        let label = self.volume.labels()[x + y * row + z * area];
        (label != OUTSIDE).then_some(label == self.phase)
    }

    /// The phase's share around a voxel under a binomial filter, and the direction in which it falls.
    fn smoothed(&self, voxel: IVec3, is_own: bool) -> (f64, DVec3) {
        cube().fold((0.0, DVec3::ZERO), |(share, fall), step| {
            let near = (voxel + step).clamp(IVec3::ZERO, self.size() - 1);
            let weight = f64::from((2 - step.abs()).element_product()) / 64.0;
            let own = weight * f64::from(self.is_own(near).unwrap_or(is_own));
            (share + own, fall - own * step.as_dvec3())
        })
    }

    /// The surface between a voxel of the phase and the one a step away, which is of another.
    fn surfel(&self, inner: IVec3, step: IVec3, origin: IVec3) -> Surfel {
        let (within, beyond) = (self.smoothed(inner, true), self.smoothed(inner + step, false));
        // The filter would erase a wall or a gap that is one voxel thick.
        let is_thin =
            self.is_own(inner - step) == Some(false) || self.is_own(inner + 2 * step) == Some(true);
        let crossing = (within.0 - 0.5) / (within.0 - beyond.0);
        let crossing = if is_thin || within.0 <= beyond.0 { 0.5 } else { crossing.clamp(0.0, 1.0) };
        let normal = ((within.1 + beyond.1) / self.spacing).normalize_or(step.as_dvec3());
        let step = step.as_dvec3() * self.spacing;
        let centre = (inner - origin).as_dvec3() * self.spacing + crossing * step;
        Surfel { centre, normal, retreat: (0.5 - crossing) * step.dot(normal) }
    }

    /// The surface that lies just beyond a ball which holds only the phase.
    fn surfels(&self, origin: IVec3, radius: f64) -> Vec<Surfel> {
        let outer = radius + 1.5 * self.spacing.max_element();
        let reach = (outer / self.spacing).as_ivec3();
        let (low, high) = ((-reach).max(-origin), reach.min(self.size() - 1 - origin));
        let mut surfels = Vec::new();
        for (y, z) in (low.z..=high.z).flat_map(|z| (low.y..=high.y).map(move |y| (y, z))) {
            let aside = (DVec3::new(0.0, y.into(), z.into()) * self.spacing).length_squared();
            let [first, last] = [radius, outer]
                .map(|it| ((it * it - aside).max(0.0).sqrt() / self.spacing.x) as i32);
            for x in (-last..=-first.max(1)).chain(first..=last) {
                let voxel = origin + IVec3::new(x, y, z);
                if self.is_own(voxel) == Some(false) {
                    let steps = IVec3::AXES.into_iter().flat_map(|axis| [axis, -axis]);
                    let faces = steps.filter(|step| self.is_own(voxel - step) == Some(true));
                    surfels.extend(faces.map(|step| self.surfel(voxel - step, step, origin)));
                }
            }
        }
        surfels
    }

    /// The radius of the largest ball near one that the grid gives.
    pub(super) fn radius(&self, origin: IVec3, radius: f64) -> f64 {
        let (surfels, disc) = (self.surfels(origin, radius), DISC * self.spacing.max_element());
        // A surfel's squared distance from a centre, and that of its plane.
        let squares = |surfel: &Surfel, centre: DVec3| {
            let offset = surfel.centre - centre * self.spacing;
            let (whole, along) = (offset.length_squared(), offset.dot(surfel.normal).powi(2));
            [along + ((whole - along).max(0.0).sqrt() - disc).max(0.0).powi(2), along]
        };
        let room =
            |centre| surfels.iter().map(|it| squares(it, centre)[0]).fold(f64::INFINITY, f64::min);
        let low = (-origin.as_dvec3()).max(DVec3::splat(-SLACK));
        let high = (self.size() - 1 - origin).as_dvec3().min(DVec3::splat(SLACK));
        let best = STEPS.iter().fold((DVec3::ZERO, room(DVec3::ZERO)), |best, length| {
            let trials = cube().map(|step| (best.0 + length * step.as_dvec3()).clamp(low, high));
            trials.map(|it| (it, room(it))).fold(best, |a, b| if b.1 > a.1 { b } else { a })
        });
        // The filter also shrinks a curved surface, whereas the faces are right on average.
        let retreat = surfels.iter().map(|it| it.retreat).sum::<f64>() / surfels.len() as f64;
        // The nearest surfel is too near by its noise, so all that face the ball and touch it count.
        let most = (best.1.sqrt() + TOUCHING).powi(2);
        let touching = surfels
            .iter()
            .map(|it| squares(it, best.0))
            .filter(|it| it[0] <= most && it[0] == it[1]);
        let distances = Vec::from_iter(touching.map(|it| it[0].sqrt()));
        match (surfels.len(), distances.len()) {
            (0, _) => radius,
            (_, 0) => best.1.sqrt() + retreat,
            (_, count) => distances.iter().sum::<f64>() / count as f64 + retreat,
        }
    }
}
