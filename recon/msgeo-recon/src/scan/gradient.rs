//! Whether a scan is homogeneous, and a gradient for a model if it is not.
//!
//! A trend counts only if it is far beyond those that chance gives the model in boxes of the scan's size.

use super::OUTSIDE;
use super::judge::{Judge, changed, value};
use super::specimen::{code_at, even_voxel};
use crate::families::{STRUCTURE, rounded};
use msgeo_scene::description::{Offset, Parameter};
use msgeo_scene::{Scene, Target};
use rayon::prelude::*;
use std::array::from_fn;

const PROBES: usize = 24_000;
const BOXES: usize = 12;
/// In standard deviations of chance: for a trend, and for differences between the box's 27 parts.
const CERTAIN: [f64; 2] = [4.5, 3.0];
/// The standard deviation that matters, as a share of the mean, for those two.
const MATTERS: [f64; 2] = [0.07, 0.2];

/// Something that a material may vary with.
pub(super) struct Coordinate {
    pub(super) name: String,
    formula: String,
    /// At each probe, less their mean.
    values: Vec<f64>,
    mean: f64,
}

impl Coordinate {
    fn new(name: String, formula: String, mut values: Vec<f64>) -> Self {
        let mean = rounded(values.iter().sum::<f64>() / values.len() as f64, 3);
        values.iter_mut().for_each(|value| *value -= mean);
        Self { name, formula, values, mean }
    }

    fn deviation(&self) -> f64 {
        (self.values.iter().map(|value| value * value).sum::<f64>() / self.values.len() as f64)
            .sqrt()
    }

    /// Some shares less their trend.
    fn removed(&self, shares: &[f64]) -> Vec<f64> {
        let slope = self.trend(shares) / self.deviation();
        shares.iter().zip(&self.values).map(|(share, value)| share - slope * value).collect()
    }

    /// The standard deviation, with its sign, of the line that fits some shares best.
    fn trend(&self, shares: &[f64]) -> f64 {
        let middle = mean(shares);
        self.values.iter().zip(shares).map(|(value, share)| value * (share - middle)).sum::<f64>()
            / (shares.len() as f64 * self.deviation()).max(1e-300)
    }
}

fn mean(shares: &[f64]) -> f64 {
    shares.iter().sum::<f64>() / shares.len() as f64
}

fn coordinates(
    points: &[[f64; 3]],
    sides: [f64; 3],
    axes: usize,
    is_masked: bool,
) -> Vec<Coordinate> {
    let middle = |axis: usize| rounded(mean(&Vec::from_iter(points.iter().map(|it| it[axis]))), 3);
    let (centre, names) =
        ([0, 1, 2].map(|axis| if is_masked { middle(axis) } else { 0.0 }), ["x", "y", "z"]);
    let of = |name: String, formula: String, at: &dyn Fn(&[f64; 3]) -> f64| {
        Coordinate::new(name, formula, points.iter().map(at).collect())
    };
    let radius = |name: String, across: Vec<usize>| {
        let term = |&axis: &usize| {
            if is_masked {
                format!("{} - ({})", names[axis], centre[axis])
            } else {
                names[axis].into()
            }
        };
        let formula = format!(
            "{}({})",
            if across.len() == 1 { "abs" } else { "length" },
            Vec::from_iter(across.iter().map(term)).join(", ")
        );
        of(name, formula, &|point| {
            across.iter().map(|&axis| (point[axis] - centre[axis]).powi(2)).sum::<f64>().sqrt()
        })
    };
    let mut all = Vec::new();
    for (axis, name) in names.into_iter().enumerate() {
        if axis < axes {
            all.push(of(format!("along {name}"), name.into(), &|point| point[axis]));
            all.push(radius(format!("from the middle along {name}"), vec![axis]));
        }
        if axes == 3 || axis == 2 {
            all.push(radius(
                format!("with the radius about {name}"),
                (0..3).filter(|other| *other != axis).collect(),
            ));
        }
    }
    if axes == 3 {
        all.push(radius("with the radius".into(), vec![0, 1, 2]));
        let depth = |point: &[f64; 3]| {
            (0..3).map(|axis| sides[axis] / 2.0 - point[axis].abs()).fold(f64::MAX, f64::min)
        };
        all.extend((!is_masked).then(|| of("with the depth".into(), "depth".into(), &depth)));
    }
    all
}

/// At each probe: whether it is solid, and whether a boundary lies beside it.
type Shares = [Vec<f64>; 2];

pub(super) struct Trends {
    coordinates: Vec<Coordinate>,
    /// Two for each probe.
    points: Vec<[f64; 3]>,
    /// Which part of the box each probe is in.
    parts: Vec<usize>,
    scan: Shares,
    chance: Vec<Shares>,
}

fn shares(codes: &[u8]) -> Shares {
    let pairs = || codes.as_chunks().0.iter();
    [
        pairs().map(|[own, _]| f64::from(*own)).collect(),
        pairs().map(|[own, next]| f64::from(own != next)).collect(),
    ]
}

impl Trends {
    /// Against a homogeneous model in a wide box.
    pub(super) fn new(judge: &Judge, model: &Scene) -> Option<Self> {
        let (scan, layout, axes) =
            (&judge.specimen.codes, &judge.layout, if judge.specimen.is_flat() { 2 } else { 3 });
        let pair = |probe: usize| {
            let own = even_voxel(probe, scan.size());
            [
                own,
                from_fn(|axis| {
                    own[axis] + if axis == probe % axes { layout.strides[axis] } else { 0 }
                }),
            ]
        };
        let is_inside = |voxel: &[usize; 3]| code_at(scan, *voxel) != OUTSIDE;
        let pairs = Vec::from_iter((0..PROBES).map(pair).filter(|pair| pair.iter().all(is_inside)));
        let is_masked = !(0..PROBES).all(|probe| is_inside(&pair(probe)[0]));
        let points = Vec::from_iter(pairs.as_flattened().iter().map(|&voxel| layout.centre(voxel)));
        let (evaluator, longest) = (
            model.sign_evaluator(Target::Solid).ok()?,
            layout.sides().into_iter().fold(0.0, f64::max),
        );
        let elsewhere = |number: usize| {
            let shift = judge.far_place(model, number, longest);
            Some(shares(&judge.codes(
                &evaluator,
                points.iter().map(|at| from_fn(|axis| at[axis] + shift[axis])),
            )?))
        };
        (pairs.len() > PROBES / 20).then_some(())?;
        Some(Self {
            coordinates: coordinates(
                &Vec::from_iter(points.iter().copied().step_by(2)),
                layout.sides(),
                axes,
                is_masked,
            ),
            parts: pairs
                .iter()
                .map(|pair| {
                    (0..3).fold(0, |part, axis| 3 * part + 3 * pair[0][axis] / scan.size()[axis])
                })
                .collect(),
            scan: shares(&Vec::from_iter(
                pairs.as_flattened().iter().map(|&voxel| code_at(scan, voxel)),
            )),
            chance: (0..BOXES).into_par_iter().map(elsewhere).collect::<Option<_>>()?,
            points,
        })
    }

    /// Whether a statistic of one of the two kinds of share is both certain and large enough.
    fn stands_out(
        &self,
        kind: usize,
        test: usize,
        found: f64,
        statistic: impl Fn(&[f64]) -> f64,
    ) -> bool {
        let chance =
            mean(&Vec::from_iter(self.chance.iter().map(|it| statistic(&it[kind]).powi(2)))).sqrt();
        let share = mean(&self.scan[kind]);
        found.abs()
            > (CERTAIN[test] * chance)
                .max(MATTERS[test] * (1 + kind) as f64 * share.min(1.0 - share))
    }

    fn steepest_of(&self, kind: usize) -> Option<&Coordinate> {
        let trends = self.coordinates.iter().map(|it| (it.trend(&self.scan[kind]).abs(), it));
        // A model may be more even than the material, so the rest of the scan must agree.
        let is_clear = |found: f64, along: &Coordinate| {
            found > self.patchiness(&along.removed(&self.scan[kind]))
        };
        let certain = trends.filter(|&(found, it)| {
            self.stands_out(kind, 0, found, |shares| it.trend(shares)) && is_clear(found, it)
        });
        certain.max_by(|a, b| a.0.total_cmp(&b.0)).map(|it| it.1)
    }

    /// The coordinate that the solid fraction follows most, if any.
    pub(super) fn steepest(&self) -> Option<&Coordinate> {
        self.steepest_of(0)
    }

    /// The standard deviation between the parts of the box.
    fn patchiness(&self, shares: &[f64]) -> f64 {
        let (middle, mut sums) = (mean(shares), [[0.0; 2]; 27]);
        for (&part, share) in self.parts.iter().zip(shares) {
            sums[part] = [sums[part][0] + share - middle, sums[part][1] + 1.0];
        }
        (sums.iter().map(|[sum, count]| sum * sum / count.max(1.0)).sum::<f64>()
            / shares.len() as f64)
            .sqrt()
    }

    /// How the scan varies in ways that a model does not, which may be graded by one coordinate.
    pub(super) fn unexplained(&self, graded: Option<&Coordinate>) -> Option<String> {
        let trend = [(0, "its solid fraction"), (1, "the size of its features")]
            .into_iter()
            .find_map(|(kind, what)| {
                Some(format!(
                    "{what} changes {}",
                    self.steepest_of(kind).filter(|_| graded.is_none())?.name
                ))
            });
        let rest =
            graded.map_or_else(|| self.scan[0].clone(), |along| along.removed(&self.scan[0]));
        let is_patchy =
            self.stands_out(0, 1, self.patchiness(&rest), |shares| self.patchiness(shares));
        trend.or_else(|| is_patchy.then(|| "its solid fraction differs from place to place".into()))
    }

    /// A model in the scan's box, with its structure thickened on one side and thinned on the other.
    pub(super) fn graded(&self, judge: &Judge, model: &Scene, along: &Coordinate) -> Option<Scene> {
        let (wanted, mut description) = (along.trend(&self.scan[0]), model.description());
        // Moving every boundary by a length adds that times the surface to the fraction.
        let surface =
            4.0 * judge.specimen.fraction.min(1.0 - judge.specimen.fraction) / judge.specimen.chord;
        let sign = if description.objects[0].material.is_some() { -1.0 } else { 1.0 };
        let start = rounded(sign * wanted / along.deviation() / surface, 3);
        let structure = description.fields.shift_remove(STRUCTURE)?;
        let by = format!("gradient * ({} - {})", along.formula, along.mean).replace("- -", "+ ");
        let ends = [0.25, 2.5].map(|share| rounded(share * start, 3));
        let description = description
            .param(
                "gradient",
                Parameter::new(start).range([ends[0].min(ends[1]), ends[0].max(ends[1])]),
            )
            .comment(
                &["params", "gradient"],
                &format!("how fast the structure thickens {}", along.name),
            )
            .field("even", structure)
            .field(STRUCTURE, Offset::new("even", by));
        let mut scene = model.with_description(description).ok()?;
        for _ in 0..3 {
            let evaluator = scene.sign_evaluator(Target::Solid).ok()?;
            let codes = judge.codes(&evaluator, self.points.iter().copied().step_by(2))?;
            let found = along.trend(&Vec::from_iter(codes.into_iter().map(f64::from)));
            if (found / wanted - 1.0).abs() < 0.05 {
                break;
            }
            scene = changed(
                &scene,
                "gradient",
                value(&scene, "gradient") * (wanted / found).clamp(0.5, 2.0),
            );
        }
        Some(scene)
    }
}
