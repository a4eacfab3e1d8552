//! Lists a scene's particles, which are computed cell by cell since they are not stored.

use crate::Scene;
use crate::error::{Error, Problem, Result, brief};
use crate::fields::placed::Placement;
use crate::fields::population::Population;
use crate::instances::Instance;
use crate::limits;
use crate::world::object::Object;
use glam::DVec3;
use msgeo_graph::{Kernel, Sym};
use sdf_core::{Point, V3};
use std::collections::HashMap;
use std::rc::Rc;

const COLUMNS: [&str; 12] = [
    "x", "y", "z", "radius", "cloud", "shape", "axis_x", "axis_y", "axis_z", "side_x", "side_y",
    "side_z",
];
/// A kernel's rows also have a particle's half length and its bounding radius.
const KERNEL_COLUMNS: usize = COLUMNS.len() + 2;
const BATCH: usize = 1 << 16;

/// The particles that reach into their objects, in the scene's coordinates.
pub struct Listing {
    grids: Vec<Grid>,
    columns: usize,
}

struct Grid {
    /// From a cell to its particle's columns in its object's coordinates, with a radius of zero if
    /// it is absent.
    kernel: Kernel,
    /// From a point in those coordinates to the nearest particle's distance and cell.
    owner: Kernel,
    object: Instance,
    /// The object's index in the scene.
    index: usize,
    /// A ball around the object.
    ball: (DVec3, f64),
    first: [f64; 3],
    counts: [usize; 3],
}

impl Listing {
    /// The columns' names. Spheres of one cloud have `x`, `y`, `z` and `radius` alone; other
    /// shapes add their index in the mixture and where their y and x axes point.
    pub fn header(&self) -> &[&str] {
        &COLUMNS[..self.columns]
    }

    /// A row for each particle, worked out as they are asked for.
    pub fn rows(&self) -> impl Iterator<Item = Vec<f64>> {
        self.batches().flat_map(|(rows, _)| rows)
    }

    /// The same rows, some at a time, with the share of the work that is then done.
    pub fn batches(&self) -> impl Iterator<Item = (Vec<Vec<f64>>, f64)> {
        self.grids.iter().enumerate().flat_map(move |(number, grid)| {
            (0..grid.total()).step_by(BATCH).map(move |start| {
                let rows = grid.rows_from(start, number).into_iter().flatten();
                let done =
                    number as f64 + grid.total().min(start + BATCH) as f64 / grid.total() as f64;
                (
                    rows.map(|row| row[..self.columns].to_vec()).collect(),
                    done / self.grids.len() as f64,
                )
            })
        })
    }

    /// Numbers the rows from 1, which takes four bytes a cell. `None` if `watch` says to stop.
    pub fn numbered(self, mut watch: impl FnMut(f64) -> bool) -> Option<Numbering> {
        let (mut numbers, mut count) = (Vec::new(), 0);
        for (index, grid) in self.grids.iter().enumerate() {
            let mut own = Vec::with_capacity(grid.total());
            while own.len() < grid.total() {
                for row in grid.rows_from(own.len(), index) {
                    count += u32::from(row.is_some());
                    own.push(row.map_or(0, |_| count));
                }
                watch(
                    (index as f64 + own.len() as f64 / grid.total() as f64)
                        / self.grids.len() as f64,
                )
                .then_some(())?;
            }
            numbers.push(own);
        }
        Some(Numbering { grids: self.grids, numbers, count })
    }
}

/// Tells which row of a [`Listing`] a point belongs to.
pub struct Numbering {
    grids: Vec<Grid>,
    /// For each cell of each grid.
    numbers: Vec<Vec<u32>>,
    count: u32,
}

impl Numbering {
    /// The highest number.
    pub fn count(&self) -> u32 {
        self.count
    }

    /// For points within the fills: the particle that each is deepest in, of the latest object
    /// that has one there.
    pub fn at(&self, points: &[[f64; 3]]) -> Vec<u32> {
        let [low, high] = crate::evaluate::bounding_box(points).map(DVec3::from);
        let mut found = vec![(f64::INFINITY, 0, 0); points.len()];
        for (grid, numbers) in self.grids.iter().zip(&self.numbers) {
            let object = &grid.object;
            if object
                .outer_box
                .is_some_and(|[from, to]| from.cmpgt(high).any() || low.cmpgt(to).any())
            {
                continue;
            }
            let inside =
                Vec::from_iter((0..points.len()).filter(|&at| object.contains(points[at].into())));
            let local = Vec::from_iter(
                inside.iter().map(|&at| object.to_local.transform_point3(points[at].into())),
            );
            let rows = grid.owner.rows(local.len(), |axis, at| local[at][axis]);
            for (&at, &[distance, x, y, z]) in inside.iter().zip(rows.as_chunks().0) {
                let [x, y, z] = (DVec3::new(x, y, z) - DVec3::from(grid.first))
                    .to_array()
                    .map(|it| it as usize);
                let number = numbers.get(
                    x.saturating_add(
                        grid.counts[0]
                            .saturating_mul(y.saturating_add(grid.counts[1].saturating_mul(z))),
                    ),
                );
                let is_better =
                    distance < found[at].0 || (distance < 0.0 && grid.index > found[at].1);
                if let Some(&number) = number.filter(|number| **number > 0 && is_better) {
                    found[at] = (distance, grid.index, number);
                }
            }
        }
        found.into_iter().map(|it| it.2).collect()
    }
}

impl Scene {
    /// The particles, grains or finite fibres of every fill that is made of those alone.
    pub fn particles(&self) -> std::result::Result<Listing, Error> {
        self.record(|world| {
            let (mut grids, mut spheres, mut kernels) = (Vec::new(), true, HashMap::new());
            let fills = world.local_fills()?;
            for (at, (object, fill)) in world.objects.iter().zip(&fills).enumerate() {
                let Some(((entry, _), fill)) = object.fill.as_ref().zip(fill.as_ref()) else {
                    continue;
                };
                let clouds = fill.populations().ok_or_else(|| {
                    entry.fault(
                        "this fill is not made of particles that can be listed",
                        "use `particles`, `packing`, `list`, `grains` or `fibres` with a `length`, \
                         alone or in a plain union; export other fields as a mesh or voxels",
                    )
                })?;
                for (index, (placement, cloud)) in clouds.into_iter().enumerate() {
                    spheres &= cloud.is_spheres();
                    let shared = kernels.entry((Rc::as_ptr(fill).cast::<()>(), index));
                    let kernel = shared
                        .or_insert_with(|| {
                            [columns_of(placement, &*cloud), owner_in(placement, &*cloud)]
                        })
                        .clone();
                    let grid = Grid::new((at, object), placement, &*cloud, kernel);
                    grids.push(grid.map_err(|problem| entry.locate(problem))?);
                }
            }
            let columns = match grids.len() {
                0 => {
                    return Err(Problem::new(
                        "no object has a `fill`, so there are no particles",
                        "add a filled object",
                    )
                    .coded("no_fill"));
                }
                _ if !spheres => COLUMNS.len(),
                count => 3 + count.min(2),
            };
            Ok(Listing { grids, columns })
        })
    }
}

impl Grid {
    fn new(
        (index, object): (usize, &Object),
        inner: Placement,
        cloud: &dyn Population,
        [kernel, owner]: [Kernel; 2],
    ) -> Result<Self> {
        let placement = object.placement.after(inner);
        let scale = placement.least_scale();
        if placement.forward.stretch_bound().now() > scale.now() * (1.0 + 1e-6) {
            return Err(Problem::new(
                "these particles are stretched, so they have no one radius",
                "scale every axis alike, or give them an ellipsoid shape",
            ));
        }
        let region = object.local_region();
        let [first, last] = cloud
            .keys(region.shifted(-inner.shift).mapped(inner.forward.inverse()))
            .map(|key| key.map(Sym::now).to_array());
        let counts = [0, 1, 2].map(|axis| last[axis] - first[axis] + 1.0);
        if counts.iter().product::<f64>() > limits::LISTED_PARTICLES {
            let message =
                format!("this fill has {} cells, too many to list", brief(counts.iter().product()));
            return Err(Problem::new(
                message,
                format!("shrink the object to {:e} cells or fewer", limits::LISTED_PARTICLES),
            )
            .coded("scene_too_large"));
        }

        let counts = counts.map(|count| count as usize);
        let [low, high] = object.placement.region(region).now().map(DVec3::from);
        let ball = (low.midpoint(high), low.distance(high) / 2.0);
        Ok(Self { kernel, owner, object: Instance::new(object), index, ball, first, counts })
    }

    fn total(&self) -> usize {
        self.counts.iter().product()
    }

    /// For a batch of cells.
    fn rows_from(&self, start: usize, cloud: usize) -> Vec<Option<Vec<f64>>> {
        let table = self.kernel.rows(BATCH.min(self.total() - start), |axis, cell| {
            let index =
                (start + cell) / self.counts[..axis].iter().product::<usize>() % self.counts[axis];
            self.first[axis] + index as f64
        });
        table.as_chunks().0.iter().map(|row| self.place(row, cloud)).collect()
    }

    /// A kernel's row in the scene's coordinates, if its particle reaches into the object.
    fn place(&self, row: &[f64; KERNEL_COLUMNS], cloud: usize) -> Option<Vec<f64>> {
        let Instance { forward, scale, .. } = self.object;
        let vector = |column: usize| DVec3::from_slice(&row[column..]);
        let (centre, radius) = (forward.transform_point3(vector(0)), row[3] * scale);
        let [axis, side] = [6, 9].map(|at| forward.transform_vector3(vector(at)).normalize());
        (radius > 0.0 && self.is_reached(centre, axis, [row[12], row[13]].map(|it| it * scale)))
            .then(|| {
                [centre, DVec3::new(radius, cloud as f64, row[5]), axis, side]
                    .map(Into::<[f64; 3]>::into)
                    .concat()
            })
    }

    /// Whether any point of a line segment comes within `reach` of the object.
    fn is_reached(&self, centre: DVec3, axis: DVec3, [half_length, reach]: [f64; 2]) -> bool {
        if half_length == 0.0 {
            return self.object.distance(centre) < reach;
        }
        let (nearest, far) = ((self.ball.0 - centre).dot(axis), self.ball.1 + reach);
        let (mut at, end) = ((nearest - far).max(-half_length), (nearest + far).min(half_length));
        // The slack makes up for the shortest step.
        let slack = 0.05 * reach;
        while at <= end + slack {
            match self.object.distance(centre + axis * at) - reach {
                gap if gap < slack => return true,
                gap => at += gap,
            }
        }
        false
    }
}

fn owner_in(placement: Placement, cloud: &dyn Population) -> Kernel {
    let (distance, key) = cloud.owner(placement.local(Point::at(Sym::inputs(0))).position());
    Kernel::new(&[distance * placement.least_scale(), key.x, key.y, key.z])
}

fn columns_of(placement: Placement, cloud: &dyn Population) -> Kernel {
    let (member, scale) = (cloud.member(Sym::inputs(0)), placement.least_scale());
    let centre = placement.forward.apply(member.centre) + placement.shift;
    let size = V3::new(member.radius * scale, 0.0.into(), member.shape);
    let [axis, side] = [member.frame.0.y, member.frame.0.x].map(|it| placement.forward.apply(it));
    let columns = [centre, size, axis, side].map(V3::to_array).concat();
    Kernel::new(&[&columns[..], &[member.half_length * scale, member.reach * scale]].concat())
}
