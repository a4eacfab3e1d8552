//! Finds the bright ridges in a micrograph, their widths and directions, and whether they are fibres.
//!
//! A ridge is where the picture curves down steeply one way and hardly at all the other. The blur at which
//! that is strongest gives its half-width (Lindeberg, 1998). The constants are choices.

use crate::image::grey::GreyImage;
use rayon::prelude::*;

/// The blurs that are tried, in pixels: so many, from the first, each so many times the last.
const SCALES: (i32, f32, f32) = (10, 0.9, 1.3);
/// The ridges are the crests that are at least this strong, as a share of the strongest hundredth.
const STRENGTH: f32 = 0.3;
/// So many of their points are followed, at these angles in radians, and sampled so many times.
const FOLLOWED: usize = 2000;
const TURNS: [f32; 7] = [-0.15, -0.1, -0.05, 0.0, 0.05, 0.1, 0.15];
const SAMPLES: usize = 20;
/// They are followed from and to so many times the mean distance between ridges. A foam's walls and a
/// grain's edges are only about that long, while a fibre crosses many others.
const SPAN: [f32; 2] = [1.2, 4.5];
/// That distance counts as at least so many of a ridge's own half-widths, since fine ridges lie on broad ones.
const WIDTHS_APART: f32 = 5.0;
/// Ridges that keep this share of their contrast over that span may be fibres, and those that keep the second are.
const PERSISTENT: [f64; 2] = [0.05, 0.09];
/// The span is at most this share of the picture.
const LONGEST_SPAN: f32 = 0.3;

/// The strongest ridge through a pixel.
#[derive(Clone, Copy, Default)]
struct Crest {
    strength: f32,
    scale: usize,
    /// A unit vector.
    across: [f32; 2],
}

pub(super) struct Ridges {
    /// The geometric mean half-width, in pixels.
    pub(super) radius: f64,
    /// The commonest direction, in radians anticlockwise.
    pub(super) angle: f64,
    /// The mean squared cosine of their angles from that, from 0.5 to 1.
    pub(super) share_along: f64,
    /// The mean share of their contrast that they keep further along, from about 0 to 1.
    pub(super) persistence: f64,
}

fn crests(smooth: &GreyImage, scale: usize, blur: f32) -> Vec<Crest> {
    let [xx, yy, xy] = smooth.hessian().map(|it| it.levels);
    let crest = |at: usize| {
        let (mean, half) = ((xx[at] + yy[at]) / 2.0, (xx[at] - yy[at]) / 2.0);
        let gap = (half * half + xy[at] * xy[at]).sqrt();
        // The eigenvalues are mean ± gap, and this is the eigenvector of the lower.
        let [x, y] = if half > 0.0 { [xy[at], -half - gap] } else { [half - gap, xy[at]] };
        let length = (x * x + y * y).sqrt().max(1e-20);
        Crest {
            strength: blur * blur * (gap - mean - (mean + gap).abs()),
            scale,
            across: [x / length, y / length],
        }
    };
    (0..xx.len()).map(crest).collect()
}

/// The contrast of a ridge further along it, as a share of that at a point. The best of several lines has
/// some by chance, so what the lines at right angles have is taken off.
fn persistence(
    smooth: &GreyImage,
    [x, y]: [f32; 2],
    [nx, ny]: [f32; 2],
    blur: f32,
    spacing: f32,
) -> Option<f64> {
    let contrast = |[nx, ny]: [f32; 2], along: f32, turn: f32| {
        let level = |aside: f32| {
            let aside = aside * blur + turn * along;
            smooth.at([x - ny * along + nx * aside, y + nx * along + ny * aside])
        };
        Some(level(0.0)? - level(2.0)?.midpoint(level(-2.0)?))
    };
    let best = |across: [f32; 2]| {
        let distance =
            |at: usize| spacing * (SPAN[0] + (SPAN[1] - SPAN[0]) * at as f32 / SAMPLES as f32);
        let along = |turn: f32| {
            (0..SAMPLES).map(|at| contrast(across, distance(at), turn)).sum::<Option<f32>>()
        };
        TURNS.into_iter().try_fold(f32::MIN, |best, turn| Some(best.max(along(turn)?)))
    };
    let own = contrast([nx, ny], 0.0, 0.0).filter(|it| *it > 0.0)?;
    let excess = best([nx, ny])? + best([-nx, -ny])? - best([ny, -nx])? - best([-ny, nx])?;
    Some((excess / (2.0 * SAMPLES as f32 * own)).clamp(-1.0, 1.0).into())
}

impl Ridges {
    /// `None` if it has hardly any.
    pub(super) fn of(picture: &GreyImage) -> Option<Self> {
        let blurs = Vec::from_iter((0..SCALES.0).map(|step| SCALES.1 * SCALES.2.powi(step)));
        let smooth: Vec<_> = blurs.par_iter().map(|blur| picture.blurred((*blur).into())).collect();
        let stronger = |a: Vec<Crest>, b: Vec<Crest>| {
            a.into_iter().zip(b).map(|(a, b)| if b.strength > a.strength { b } else { a }).collect()
        };
        let best = (0..blurs.len())
            .into_par_iter()
            .map(|at| crests(&smooth[at], at, blurs[at]))
            .reduce_with(stronger)?;
        let strengths =
            GreyImage { size: picture.size, levels: best.iter().map(|it| it.strength).collect() };
        let least = STRENGTH * strengths.quantiles([0.99])[0].max(1e-12);
        let is_on_ridge = |&at: &usize| {
            let (Crest { strength, across: [nx, ny], .. }, [x, y]) = (best[at], picture.place(at));
            strength > least
                && [-1.0, 1.0].iter().all(|sign| {
                    strengths.at([x + sign * nx, y + sign * ny]).is_some_and(|it| it < strength)
                })
        };
        let points = Vec::from_iter((0..best.len()).filter(is_on_ridge));
        let spacing = best.len() as f32 / points.len() as f32;
        (spacing * SPAN[1] < LONGEST_SPAN * picture.size[0].min(picture.size[1]) as f32)
            .then_some(())?;
        let followed = points.iter().step_by(points.len().div_ceil(FOLLOWED).max(1));
        let followed = Vec::from_iter(followed.flat_map(|&at| {
            let Crest { scale, across, .. } = best[at];
            Some((
                persistence(
                    &smooth[scale],
                    picture.place(at),
                    across,
                    blurs[scale],
                    spacing.max(WIDTHS_APART * blurs[scale]),
                )?,
                f64::from(blurs[scale]).ln(),
                across,
            ))
        }));
        (followed.len() > 30).then_some(())?;
        // Widths and directions are weighted by persistence, so that crossings and specks count little.
        let total: f64 = followed.iter().map(|it| it.0.max(0.0)).sum::<f64>() + 1e-12;
        let mean = |of: &dyn Fn(f64, [f64; 2]) -> f64| {
            followed.iter().map(|it| it.0.max(0.0) * of(it.1, it.2.map(f64::from))).sum::<f64>()
                / total
        };
        let log_radius = mean(&|log, _| log);
        // Rows run downwards, and a ridge lies across its normal.
        let [cosine, sine] = [mean(&|_, [x, y]| y * y - x * x), mean(&|_, [x, y]| 2.0 * x * y)];
        Some(Self {
            radius: log_radius.exp(),
            angle: sine.atan2(cosine) / 2.0,
            share_along: (1.0 + cosine.hypot(sine)) / 2.0,
            persistence: followed.iter().map(|it| it.0).sum::<f64>() / followed.len() as f64,
        })
    }

    pub(super) fn may_be_fibres(&self) -> bool {
        self.persistence > PERSISTENT[0]
    }

    pub(super) fn are_fibres(&self) -> bool {
        self.persistence > PERSISTENT[1]
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use rand::RngExt;

    /// Bright where a distance is under 2 pixels.
    fn drawn(distance: impl Fn([f64; 2]) -> f64) -> Ridges {
        let level =
            |at: usize| (2.5 - distance([(at % 256) as f64, -((at / 256) as f64)])).clamp(0.0, 1.0);
        Ridges::of(&GreyImage::new([256; 2], (0..1 << 16).map(level)).with_noise(0.1, 1)).unwrap()
    }

    #[test]
    fn lines_are_fibres_with_their_width_and_direction_and_the_walls_of_cells_are_not() {
        let random = &mut crate::stream(2, [0, 0]);
        let sites = Vec::from_iter(
            (0..90).map(|_| [256.0, -256.0].map(|side| side * random.random::<f64>())),
        );
        let angles = Vec::from_iter((0..24).map(|_| 0.5 + random.random_range(-0.8..0.8_f64)));
        let lines = drawn(|[x, y]| {
            sites
                .iter()
                .zip(&angles)
                .map(|([a, b], it)| ((y - b) * it.cos() - (x - a) * it.sin()).abs())
                .fold(9.0, f64::min)
        });
        let [cosine, sine] =
            [f64::cos, f64::sin].map(|of| angles.iter().map(|it| of(2.0 * it)).sum::<f64>() / 24.0);
        assert!(
            lines.are_fibres() && (lines.radius - 2.0).abs() < 0.5,
            "{} {}",
            lines.persistence,
            lines.radius
        );
        assert!(
            (lines.angle - sine.atan2(cosine) / 2.0).abs() < 0.15
                && (lines.share_along - 0.5 - cosine.hypot(sine) / 2.0).abs() < 0.08
        );
        let walls = drawn(|[x, y]| {
            let [first, second] = sites
                .iter()
                .map(|[a, b]| (x - a).hypot(y - b))
                .fold([1e9_f64; 2], |[a, b], it| [a.min(it), b.min(a.max(it))]);
            (second - first) / 1.6
        });
        assert!(!walls.may_be_fibres(), "{}", walls.persistence);
    }
}
