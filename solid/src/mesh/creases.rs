//! Finds where an edge of the mesh cuts across a sharp edge or a corner of the solid: where the
//! tangent planes at its ends meet, if the solid's surface really passes there.

use glam::{DMat3, DVec3, Vec3};
use msgeo_scene::{Evaluator, Worker};
use rayon::prelude::*;

use super::bounds::Bounds;

/// The cosine of the least angle between the normals on the two sides of a sharp edge: 25°.
const SHARP: f64 = 0.906;
pub(super) const BATCH: usize = 1024;

// Lengths are in voxels.
/// The step of the finite differences. It is so small that it seldom straddles an edge.
const DIFFERENCE: f64 = 1e-6;
/// An offset that moves a point off any plane of symmetry, where two faces would tie.
const ASIDE: DVec3 = DVec3::new(3.1e-4, 1.7e-4, 0.4e-4);
/// Next to the bounds, the field's value is that of the box, so planes are found this far inside.
const INSET: f64 = 0.02;
/// How far from the mesh a tip may be.
const FURTHEST: f64 = 2.5;
/// Planes are found again this near to where they met, so that curved faces meet accurately too.
const NEARBY: f64 = 0.25;
/// How far from the surface a new vertex may be.
const MAX_ERROR: f64 = 0.15;

#[derive(Clone, Copy)]
pub(super) struct Plane {
    pub(super) point: DVec3,
    pub(super) normal: DVec3,
}

impl Plane {
    pub(super) fn height(&self, point: DVec3) -> f64 {
        (point - self.point).dot(self.normal)
    }
}

pub(super) fn are_alike(a: DVec3, b: DVec3) -> bool {
    a.dot(b) > SHARP
}

/// An edge whose ends share no face of the solid, or a triangle whose corners share none.
pub(super) struct Crease {
    pub(super) ends: [u32; 2],
    /// The triangle's third corner.
    pub(super) apex: Option<u32>,
    pub(super) middle: DVec3,
    /// The faces of the bounds that contain the edge.
    pub(super) faces: u8,
    /// The tangent planes of all its vertices.
    pub(super) planes: Vec<Plane>,
    /// The feature point where the planes meet, once it is confirmed to be on the surface.
    pub(super) tip: Option<DVec3>,
}

/// Evaluates the field to find tangent planes, and the points where they meet.
pub(super) struct PlaneFinder<'a> {
    pub(super) value: &'a Evaluator,
    pub(super) bounds: Bounds,
}

impl PlaneFinder<'_> {
    /// The surface's tangent plane near each point, from the field's value and gradient. Each point
    /// comes with a rough outward direction.
    pub(super) fn planes(&self, worker: &mut Worker, points: &[(DVec3, DVec3)]) -> Vec<Plane> {
        let ([low, high], voxel) = (self.bounds.corners.map(|it| it.as_dvec3()), self.bounds.voxel);
        let inset = (INSET * voxel).min((high - low).min_element() / 4.0);
        let within = |point: DVec3| point.clamp(low + inset, high - inset);
        let place = |&(point, outward): &(DVec3, DVec3)| {
            let free = point.cmpgt(low + 2.0 * inset) & point.cmplt(high - 2.0 * inset);
            let along = DVec3::select(free, outward, DVec3::ZERO).normalize_or_zero();
            within(if free.all() { point } else { point + along * inset }) + ASIDE * voxel
        };
        let places = Vec::from_iter(points.iter().map(place));
        // One offset at a time: a mesh's distance is guessed from the last point's, if that is
        // near.
        let [here, x, y, z] = [DVec3::ZERO, DVec3::X, DVec3::Y, DVec3::Z].map(|offset| {
            let mut values = vec![0.0; places.len()];
            worker.fill(
                &Vec::from_iter(places.iter().map(|it| (it + offset * DIFFERENCE * voxel).into())),
                &mut values,
            );
            values
        });
        let plane = |(at, place): (usize, DVec3)| {
            let gradient = (DVec3::new(x[at], y[at], z[at]) - here[at]) / (DIFFERENCE * voxel);
            let (normal, steepness) = gradient.normalize_and_length();
            match steepness > 0.0 && (here[at] / steepness).abs() < voxel {
                true => Plane { point: place - normal * (here[at] / steepness), normal },
                false => Plane { point: place, normal: DVec3::ZERO },
            }
        };
        places.into_iter().enumerate().map(plane).collect()
    }

    /// Sets the tip of each crease that has one.
    pub(super) fn confirm(&self, creases: &mut [Crease]) {
        creases.par_chunks_mut(BATCH).for_each_init(
            || self.value.worker(),
            |worker, creases| {
                creases.iter_mut().for_each(|crease| crease.tip = self.intersection(crease));
                self.refine(worker, creases);
                self.verify(worker, creases);
            },
        );
    }

    /// Keeps the tips that are on the surface. One that a third face cuts off moves to the corner.
    fn verify(&self, worker: &mut Worker, creases: &mut [Crease]) {
        let (mut pending, voxel) =
            (Vec::from_iter(creases.iter_mut().filter(|it| it.tip.is_some())), self.bounds.voxel);
        for is_last in [false, true] {
            let tips = Vec::from_iter(pending.iter().flat_map(|it| Some((it.tip?, DVec3::ZERO))));
            let mut planes = self.planes(worker, &tips).into_iter().zip(tips);
            pending.retain_mut(|crease| {
                let Some((plane, (tip, _))) = planes.next() else { return false };
                let (error, along) = (plane.height(tip).abs(), crease.direction());
                let is_cut =
                    !is_last && error > 0.02 * voxel && along.dot(plane.normal).abs() > 0.4;
                if is_cut {
                    crease.planes.push(plane);
                    crease.tip = self.intersection(crease);
                } else if plane.normal == DVec3::ZERO
                    || error
                        > (0.25 * tip.distance(crease.middle) + 0.01 * voxel).min(MAX_ERROR * voxel)
                {
                    crease.tip = None;
                }
                is_cut && crease.tip.is_some()
            });
        }
    }

    fn refine(&self, worker: &mut Worker, creases: &mut [Crease]) {
        let mut nearby = Vec::new();
        for (crease, tip) in creases.iter().flat_map(|it| Some((it, it.tip?))) {
            nearby.extend(crease.planes.iter().map(|plane| {
                let (way, along) = (plane.point - tip, crease.direction());
                let way = way - along * way.dot(along);
                (tip + way.clamp_length_max(NEARBY * self.bounds.voxel), plane.normal)
            }));
        }
        let mut found = self.planes(worker, &nearby).into_iter();
        for crease in creases.iter_mut().filter(|it| it.tip.is_some()) {
            let angle =
                |planes: &[Plane]| planes[0].normal.distance(planes[planes.len() - 1].normal);
            let before = angle(&crease.planes);
            for (plane, near) in crease
                .planes
                .iter_mut()
                .zip(found.by_ref())
                .filter(|it| are_alike(it.0.normal, it.1.normal))
            {
                *plane = near;
            }
            // On a rounded edge, nearer planes are more alike.
            crease.tip = self.intersection(crease).filter(|_| angle(&crease.planes) > 0.7 * before);
        }
    }

    /// The planes' least-squares intersection that is nearest to the edge's middle.
    fn intersection(&self, crease: &Crease) -> Option<DVec3> {
        let of_bounds = Bounds::outward_normals(crease.faces)
            .map(|normal| Plane { point: crease.middle, normal });
        let (planes, voxel) =
            (Vec::from_iter(crease.planes.iter().copied().chain(of_bounds)), self.bounds.voxel);
        let outer = |normal: DVec3| {
            DMat3::from_cols(normal * normal.x, normal * normal.y, normal * normal.z)
        };
        // Damping leaves alone any direction that the planes do not decide.
        let inverse =
            planes.iter().fold(DMat3::IDENTITY * 1e-3, |sum, it| sum + outer(it.normal)).inverse();
        let pull =
            |point: DVec3| planes.iter().map(|it| it.normal * it.height(point)).sum::<DVec3>();
        let tip = (0..3).fold(crease.middle, |point, _| point - inverse * pull(point));
        let is_on_all = planes.iter().all(|plane| plane.height(tip).abs() < 0.05 * voxel);
        (is_on_all && tip.distance(crease.middle) < FURTHEST * voxel).then_some(tip)
    }
}

impl Crease {
    pub(super) fn new(
        ends: [u32; 2],
        points: &[Vec3],
        planes: Vec<Plane>,
        bounds: &Bounds,
    ) -> Self {
        let middle =
            points.iter().map(|point| point.as_dvec3()).sum::<DVec3>() / points.len() as f64;
        Self { ends, apex: None, middle, faces: bounds.faces_of(points), planes, tip: None }
    }

    /// Along the solid's edge; zero at a corner, or in a face of the bounds.
    fn direction(&self) -> DVec3 {
        match self.planes[..] {
            [a, b] if self.faces == 0 => a.normal.cross(b.normal).normalize_or_zero(),
            _ => DVec3::ZERO,
        }
    }
}
