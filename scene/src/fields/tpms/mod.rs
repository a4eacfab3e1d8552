//! Triply periodic minimal surfaces, as sheets or networks of a given density or thickness.

mod mapped;

use super::curve::{Curve, GradedLevel, angles, sample_cube};
use super::layout::{self, CellLayout};
use super::{Context, Field, SharedField};
use crate::check::*;
use crate::description::{self, Part};
use crate::error::{Problem, Result};
use crate::formula::Grading;
use mapped::{MappedTpms, Wall};
use msgeo_graph::{self as graph, Kernel, Sym};
use sdf_core::march::{SafeStep, time_to_cover};
use sdf_core::tpms::MinimalSurface;
use sdf_core::{M3, Point, Real, Sample, V3};
use std::f64::consts::TAU;
use std::rc::Rc;

/// A surface's sum of waves, and which side of a level is solid.
#[derive(Clone, Copy)]
struct Waves {
    surface: MinimalSurface,
    sheet: bool,
    /// Bounds on the first and second derivatives with respect to phase.
    slope: f64,
    curvature: f64,
}

impl Waves {
    fn sample(self, wave: Sample<Sym>, limit: Sample<Sym>) -> Sample<Sym> {
        if self.sheet { wave.magnitude() } else { wave }.plus(limit.complement())
    }

    /// The safe step, from the sum's value, its derivative along the ray, and a bound on its second
    /// derivative.
    fn safe_step(self, [wave, rate, curvature]: [Sym; 3], limit: Sample<Sym>) -> SafeStep<Sym> {
        let side = |wave: Sym, rate: Sym| {
            let value = wave - limit.value;
            let length = time_to_cover(value.abs(), limit.slope - rate.signed_as(value), curvature);
            SafeStep::new(value, length.min(limit.radius))
        };
        if self.sheet {
            side(wave, rate).intersection(side(-wave, -rate))
        } else {
            side(wave, rate)
        }
    }
}

struct Tpms {
    waves: Waves,
    cell: Sym,
    /// Whether the level is multiplied by the gradient's length, which gives a wall a uniform
    /// thickness.
    even: bool,
    level: GradedLevel,
}

fn with_gradient(surface: MinimalSurface, angles: V3<Sym>) -> (Sym, V3<Sym>) {
    graph::gradient(Point::at(angles), |point| surface.level(point.position()))
}

impl Tpms {
    fn frequency(&self) -> Sym {
        Sym::from(TAU) / self.cell
    }

    /// The level that bounds the solid.
    fn limit(&self, point: Point<Sym>) -> Sample<Sym> {
        let level = self.level.sample(point);
        if !self.even {
            return level;
        }
        let steepness = with_gradient(self.waves.surface, angles(point, self.cell)).1.length();
        let slope = level.slope * self.waves.slope
            + self.level.range()[1] * self.frequency() * self.waves.curvature;
        Sample::local(level.value * steepness, slope, level.radius)
    }
}

impl Field for Tpms {
    fn sample(&self, point: Point<Sym>) -> Sample<Sym> {
        let slope = self.frequency() * self.waves.slope;
        let wave = Sample::global(self.waves.surface.level(angles(point, self.cell)), slope);
        self.waves.sample(wave, self.limit(point)).times(slope.recip())
    }

    fn feature_size(&self) -> Sym {
        self.cell * 0.25
    }

    fn spacing(&self) -> Sym {
        self.cell
    }

    fn endless(&self, grading: Grading) -> Option<SharedField> {
        Some(Rc::new(Self {
            level: self.level.with_constant_grading(grading, self.cell)?,
            ..*self
        }))
    }

    fn is_smooth(&self) -> bool {
        self.level.is_smooth()
    }

    fn step_holds_backwards(&self) -> bool {
        false
    }

    fn safe_step(&self, point: Point<Sym>, direction: V3<Sym>) -> SafeStep<Sym> {
        let ([wave], [rate]) = graph::along(point, direction, |point| {
            [self.waves.surface.level(angles(point, self.cell))]
        });
        self.waves.safe_step(
            [wave, rate, self.frequency().square() * self.waves.curvature],
            self.limit(point),
        )
    }
}

/// The greatest first and second derivatives in any direction.
///
/// By Bernstein's inequality, a sum of waves no shorter than 2π/ω falls from its peak no faster
/// than cos(ωd) at a distance d. So the peak over a grid, divided by cos(ωd) for the greatest
/// distance to a grid point, is a strict bound.
fn derivative_bounds(surface: MinimalSurface) -> [f64; 2] {
    const SIDE: usize = 40;
    let kernel = graph::record(|| {
        let (_, gradient) = with_gradient(surface, Sym::inputs(0));
        let second = M3::identity().0.map(|axis| {
            V3::from(
                graph::along(Point::at(Sym::inputs(0)), axis, |point| {
                    with_gradient(surface, point.position()).1.to_array()
                })
                .1,
            )
        });
        // No eigenvalue of a symmetric 3 × 3 matrix lies further than this from their mean.
        let mean = (second.x.x + second.y.y + second.z.z) / 3.0;
        let spread = ((second.map(|row| row.dot(row)).sum() - mean.square() * 3.0).max(0.0)
            * (2.0 / 3.0))
            .sqrt();
        Kernel::new(&[gradient.length(), mean.abs() + spread])
    });
    let spacing = TAU / SIDE as f64;
    let mut rows = vec![[0.0; 2]; SIDE.pow(3)];
    kernel.runner().fill(rows.as_flattened_mut(), |axis, point| {
        (point / SIDE.pow(axis as u32) % SIDE) as f64 * spacing
    });
    let margin = (surface.highest_frequency() * spacing * 3.0_f64.sqrt() / 2.0).cos();
    [0, 1].map(|column| rows.iter().map(|row| row[column]).fold(0.0, f64::max) / margin)
}

/// From a wall's thickness, in cells, to the value of |level| / |gradient| on its faces.
fn wall_curve(surface: MinimalSurface) -> Curve {
    let gradient =
        |p: V3<f64>| sdf_core::stepping::central_differences(|by| surface.level(p + by), 1e-5);
    let rows = sample_cube(TAU, |point| {
        let (level, gradient) = with_gradient(surface, point.position());
        let V3 { x, y, z } = point.position();
        [level / gradient.length(), x, y, z]
    });
    let feet: Vec<_> = (rows.iter().filter(|row| row[0].abs() < 0.02).take(400))
        .map(|&[gap, x, y, z]| {
            let normal = gradient(V3::new(x, y, z)).normalized();
            (V3::new(x, y, z) - normal * gap, normal)
        })
        .collect();
    let mut knots = vec![[0.0; 2]];
    for step in 1..=30 {
        let thickness = f64::from(step) * 0.01;
        let on_faces = |&(foot, normal): &(V3<f64>, V3<f64>)| {
            let faces = [0.5, -0.5].map(|side| foot + normal * (side * thickness * TAU));
            // A level makes a wall about as thick as the mean of its reciprocals on the faces.
            2.0 / faces
                .iter()
                .map(|&face| gradient(face).length() / surface.level(face).abs())
                .sum::<f64>()
        };
        let mut levels: Vec<f64> = feet.iter().map(on_faces).collect();
        levels.sort_unstable_by(f64::total_cmp);
        // Halfway between the extremes, so that no part of the wall is far off.
        let level = levels[levels.len() / 10].midpoint(levels[levels.len() * 9 / 10]);
        // Beyond this the wall runs into its neighbours, and has no one thickness.
        if level <= knots[knots.len() - 1][1] || level > thickness * TAU {
            break;
        }
        knots.push([thickness, level]);
    }
    knots[0] = knots[1].map(|value| value * 0.01);
    Curve::through(&knots)
}

/// From a network's mean strut diameter (4 × volume / area, in cells) to its level.
fn strut_curve(surface: MinimalSurface) -> Curve {
    let mut rows = sample_cube(TAU, |point| {
        let (level, gradient) = with_gradient(surface, point.position());
        [level, gradient.length()]
    });
    rows.sort_unstable_by(|a, b| a[0].total_cmp(&b[0]));
    let band = rows.len() / 50;
    let mut knots: Vec<[f64; 2]> = Vec::new();
    for below in (2..40).map(|step| step * band) {
        // The coarea formula: area is the mean gradient times the volume between nearby levels.
        let shell = &rows[below - band..below + band];
        let area =
            shell.iter().map(|row| row[1]).sum::<f64>() / (shell[shell.len() - 1][0] - shell[0][0]);
        let diameter = 4.0 * below as f64 / area / TAU;
        if knots.last().is_none_or(|last| diameter > last[0]) {
            knots.push([diameter, rows[below][0]]);
        }
    }
    Curve::through(&knots)
}

pub(super) fn build(table: &At<description::Tpms>, context: Context) -> Result<SharedField> {
    let surface = *table.surface().value;
    let sheet = *table.part().value == Part::Sheet;
    let layout = CellLayout::new(&table.cell(), &table.coordinates(), table.around(), context)?;
    let asked =
        one_of(table, "tpms", &[("density", table.density()), ("thickness", table.thickness())])?;
    let by_density = asked.name() == "density";
    let measured =
        context.scope.cache.get_or_compute(format!("{surface:?} {sheet} {by_density}"), || {
            let curve = match (by_density, sheet) {
                (false, true) => wall_curve(surface),
                (false, false) => strut_curve(surface),
                (true, _) => {
                    let levels = sample_cube(TAU, |point| [surface.level(point.position())]);
                    Curve::of_quantiles(
                        levels
                            .iter()
                            .map(|[level]| if sheet { level.abs() } else { *level })
                            .collect(),
                    )
                }
            };
            Ok::<_, Problem>((curve, derivative_bounds(surface)))
        })?;
    let (curve, [slope, curvature]) = (&measured.0, measured.1);
    let waves = Waves { surface, sheet, slope, curvature };
    Ok(match layout {
        CellLayout::Regular(cell) => {
            let level = GradedLevel::new(
                &asked,
                if by_density { 1.0.into() } else { cell },
                curve,
                context,
            )?;
            Rc::new(Tpms { waves, cell, even: sheet && !by_density, level })
        }
        CellLayout::Mapped(cells) => {
            let wall = match (by_density, sheet) {
                (true, _) => Wall::Level(GradedLevel::new(&asked, 1.0.into(), curve, context)?),
                (false, true) => Wall::even(&asked, curve, &cells, context)?,
                (false, false) => return Err(layout::uneven_struts(&asked)),
            };
            Rc::new(MappedTpms { waves, cells: *cells, wall })
        }
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_primitive_surfaces_bounds_are_just_above_their_closed_forms() {
        // cos x + cos y + cos z has a gradient of at most √3, and second derivatives of at most 1.
        let [slope, curvature] = derivative_bounds(MinimalSurface::Primitive);
        assert!((1.0..1.02).contains(&(slope / 3.0_f64.sqrt())), "{slope}");
        assert!((1.0..1.8).contains(&curvature), "{curvature}");
    }
}
