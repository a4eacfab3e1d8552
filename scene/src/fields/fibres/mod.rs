//! Infinite straight fibres, as several bundles of parallel fibres, each with its own direction.

mod orientation;
mod periodic;

pub(super) use orientation::OrientationMap;

use super::{Context, Crossing, Field, Ray, SharedField};
use crate::check::*;
use crate::description;
use crate::error::{Result, brief};
use crate::formula::Grading;
use msgeo_graph::Sym;
use sdf_core::fibre::Bundle;
use sdf_core::random::CellRng;
use sdf_core::{FAR, M3, Point, Real, Sample, V3, Word};
use std::f64::consts::{PI, TAU};
use std::rc::Rc;

/// Where one bundle lies.
#[derive(Clone, Copy)]
struct BundlePlacement {
    /// Maps its fibres' direction to y, and its cells to cubes.
    frame: M3<Sym>,
    /// In cells.
    shift: V3<Sym>,
    seed: u32,
    /// Its periods along x and z, in cells, if it repeats.
    periods: Option<[u32; 2]>,
    /// The sides of its cell, as multiples of the cell size that all bundles share.
    sides: V3<Sym>,
}

impl BundlePlacement {
    /// The frame's rows, the shift and the sides. A bundle that repeats has them all fixed.
    fn numbers(&self) -> [[f64; 3]; 5] {
        let V3 { x, y, z } = self.frame.0;
        [x, y, z, self.shift, self.sides].map(|vector| vector.map(Sym::now).to_array())
    }
}

/// The volume fraction of a tile of periodic bundles. Lengths are in cells.
fn fraction(bundles: &[BundlePlacement], radius: f64, period: f64) -> f64 {
    let numbers = Vec::from_iter(bundles.iter().map(BundlePlacement::numbers));
    let rows = super::curve::sample_cube_with(1 << 15, period, |point| {
        let again = |(bundle, numbers): (&BundlePlacement, &[[f64; 3]; 5])| {
            let [x, y, z, shift, sides] = numbers.map(V3::constant);
            BundlePlacement { frame: M3(V3::new(x, y, z)), shift, sides, ..*bundle }
        };
        [Fibres {
            bundles: bundles.iter().zip(&numbers).map(again).collect(),
            cell: 1.0.into(),
            radius: radius.into(),
        }
        .sample(point)
        .value]
    });
    rows.iter().filter(|row| row[0] < 0.0).count() as f64 / rows.len() as f64
}

#[derive(Clone)]
struct Fibres {
    bundles: Vec<BundlePlacement>,
    cell: Sym,
    /// In cells.
    radius: Sym,
}

/// A bundle, and a point in its grid.
struct LocalBundle {
    bundle: Bundle<Sym>,
    /// From the field's axes to the bundle's.
    frame: M3<Sym>,
    /// The point, in cells from the bundle's base cell.
    local: V3<Sym>,
}

impl Fibres {
    /// A point in the grid of each bundle.
    fn around(&self, point: Point<Sym>) -> impl Iterator<Item = LocalBundle> {
        self.bundles.iter().map(move |&BundlePlacement { frame, shift, seed, periods, sides }| {
            let (base, local) =
                point.mapped(frame).translated(shift * self.cell).in_grid(V3::splat(self.cell));
            let bundle = Bundle::new(base, self.radius, seed);
            let bundle = periods.map_or(bundle, |periods| bundle.repeating(periods, sides));
            LocalBundle { bundle, frame, local }
        })
    }

    /// Where a ray that starts inside leaves all the fibres, and the steps taken.
    fn leave(&self, ray: &Ray, limit: Sym, from: Sym) -> [Sym; 2] {
        Sym::repeat([from, 0.0.into()], |[from, steps]| {
            let t = self.around(ray.start).fold(
                from,
                |t, LocalBundle { bundle, frame, local: start }| {
                    let direction = frame.apply(ray.direction);
                    t.max(
                        bundle
                            .span((start + direction * from).map(Sym::floor), start, direction)
                            .exit_from(from),
                    )
                },
            );
            ([t, steps + 1.0], t.gt(from) & t.lt(limit) & steps.lt(f64::from(ray.max_steps)))
        })
    }
}

impl Field for Fibres {
    fn sample(&self, point: Point<Sym>) -> Sample<Sym> {
        let nearest = self
            .around(point)
            .fold(Sym::from(FAR), |nearest, LocalBundle { bundle, local, .. }| {
                nearest.min(bundle.distance(local))
            });
        Sample::exact(nearest * self.cell)
    }

    fn feature_size(&self) -> Sym {
        self.radius * self.cell * 2.0
    }

    fn spacing(&self) -> Sym {
        self.cell / (self.bundles.len() as f64).sqrt()
    }

    fn endless(&self, _: Grading) -> Option<SharedField> {
        Some(Rc::new(self.clone()))
    }

    fn normal(&self, point: Point<Sym>) -> V3<Sym> {
        let nearest = self.around(point).zip(&self.bundles).fold(
            (Sym::from(FAR), V3::zero()),
            |(least, normal), (LocalBundle { bundle, frame, local }, placement)| {
                let outward = bundle.from_axis(local.map(Sym::floor), local);
                let gap = outward.dot(outward);
                (
                    least.min(gap),
                    V3::select(
                        gap.lt(least),
                        frame.transposed().apply(outward * placement.sides),
                        normal,
                    ),
                )
            },
        );
        nearest.1
    }

    fn method(&self) -> &'static str {
        "cell-walk"
    }

    fn cross(&self, ray: &Ray) -> Crossing {
        let limit = (ray.limit / self.cell).min(f64::from(super::DEFAULT_STEPS_BEFORE_PAUSE));
        let state = Sym::when(!ray.inside, [limit, 0.0.into()], |state| {
            self.around(ray.start).fold(
                state,
                |[best, steps], LocalBundle { bundle, frame, local: start }| {
                    let hit = bundle.enter(start, frame.apply(ray.direction), best, ray.max_steps);
                    [hit.t, steps + hit.steps]
                },
            )
        });
        let [t, steps] = Sym::when(ray.inside, state, |[limit, zero]| self.leave(ray, limit, zero));
        let t = Sym::select(t.lt(limit), t * self.cell, FAR);
        let pause = Sym::select(limit.lt(ray.limit / self.cell), limit * self.cell, FAR);
        let normal =
            Sym::when(t.lt(ray.limit), [t; 3], |[t, ..]| self.normal(ray.at(t)).to_array());
        Crossing { t, normal: normal.into(), pause, steps, evaluations: steps }
    }
}

/// A direction over the upper half of the sphere, squeezed towards the pole or the equator.
pub(super) fn aligned<S: Real>(height: f64, heading: f64, alignment: S) -> V3<S> {
    let ring = (-alignment.max(0.0) + 1.0) * (1.0 - height * height).sqrt();
    V3::new(
        ring * Real::cos(heading),
        (alignment.min(0.0) + 1.0) * height,
        ring * Real::sin(heading),
    )
    .normalized()
}

pub(super) fn build(table: &At<description::Fibres>, context: Context) -> Result<SharedField> {
    let (radius, count, seed) =
        (table.radius().positive()?, table.directions().whole(1, 48)?, table.seed().any()?);
    let unfit = [(table.curl(), &table.value.curl), (table.spread(), &table.value.spread)];
    if let Some((key, _)) = unfit.iter().find(|it| it.1.is_some()) {
        return Err(
            key.fault(format!("endless fibres have no `{}`", key.name()), "give them a `length`")
        );
    }
    let entry = table.volume_fraction();
    // Bundles are independent, so the fractions that they leave empty multiply.
    let share = -(-entry.within(1e-9, 0.999)? + 1.0).powf(1.0 / f64::from(count)) + 1.0;
    if share.gt(PI / 4.0).now() {
        let most = 1.0 - (1.0 - PI / 4.0).powi(count as i32);
        return Err(entry.fault(
            format!("these fibres can fill at most {}", brief(most)),
            "lower it, or raise `directions`",
        ));
    }
    let cell = context.check_cell(&entry, radius * (Sym::from(PI) / share.min(PI / 4.0)).sqrt())?;
    if context.reach.gt(cell * 0.45).now() {
        return Err(entry.fault(
            "these fibres are offset or smoothed by nearly half their spacing",
            "use less, or raise `radius` instead",
        ));
    }

    let alignment = table.alignment().within(-1.0, 1.0)?;
    let upright = M3::levelling(table.axis().direction()?);
    let map = OrientationMap::of(table, count, seed)?;
    let bundles = (0..count).map(|index| {
        let rng = CellRng::<f64>::of_cell(V3::new(index as i32, 0, 0).map(Word), seed);
        let [height, heading] = orientation::spiral(index, count, seed);
        let direction = map.map_or(aligned(height, heading, alignment), |map| {
            V3::constant(map.direction(aligned(height, heading, 0.0).into()).to_array())
        });
        let spin = M3::rotation(V3::constant([0.0, 1.0, 0.0]), (rng.draw(0) * TAU).into());
        BundlePlacement {
            frame: spin.after(M3::levelling(direction)).after(upright),
            shift: rng.point().map(Sym::from),
            seed: seed.wrapping_mul(64).wrapping_add(index),
            periods: None,
            sides: V3::constant([1.0; 3]),
        }
    });
    let bundles = match table.period() {
        Some(period) => periodic::repeating(bundles, &period, [cell, radius], context)?,
        None => bundles.collect(),
    };
    Ok(Rc::new(Fibres { bundles, cell, radius: radius / cell }))
}
