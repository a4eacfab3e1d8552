//! Simple solids centred on the origin, with y as their axis: for objects, fields and particles.

use crate::{FAR, Real, V3};
use core::f64::consts::PI;

const SQRT_3: f64 = 1.732_050_807_568_877_2;

// A red blood cell of radius 1 with Evans and Fung's thicknesses. Its profile is two tangent
// circular arcs, the rim and the dimple.
const CELL_RIM: f64 = 0.328;
const CELL_WAIST: f64 = 0.104;
const RIM_CENTRE: f64 = 1.0 - CELL_RIM;
const DIMPLE_CENTRE: f64 = {
    let rise = CELL_RIM - CELL_WAIST;
    (RIM_CENTRE * RIM_CENTRE - rise * rise) / (2.0 * rise)
};

/// A solid with a safe distance.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the field names say it all")]
pub enum Shape<S> {
    Sphere {
        radius: S,
    },
    Ellipsoid {
        radii: V3<S>,
    },
    Box {
        half_size: V3<S>,
    },
    Cylinder {
        radius: S,
        half_height: S,
    },
    /// `half_height` is that of the straight part.
    Capsule {
        radius: S,
        half_height: S,
    },
    Torus {
        radius: S,
        tube_radius: S,
    },
    /// `radius` reaches the corners.
    HexagonalPrism {
        radius: S,
        half_height: S,
    },
    BloodCell {
        radius: S,
    },
    /// Everything on the side opposite to a unit normal.
    HalfSpace {
        normal: V3<S>,
    },
}

/// The interval of a line that lies within a convex solid; empty unless `enter < exit`.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Span<S> {
    /// Where the line goes in.
    pub enter: S,
    /// Where it comes out.
    pub exit: S,
}

impl<S: Real> Span<S> {
    /// The span within a ball about the origin. `weight` is `1 / |direction|²`.
    pub fn of_ball(start: V3<S>, direction: V3<S>, weight: S, radius: S) -> Self {
        // Measuring from the closest approach stays precise far from the ball.
        let middle = -start.dot(direction) * weight;
        let closest = start + direction * middle;
        let half = ((radius.square() - closest.dot(closest)) * weight).max(0.0).sqrt();
        Self { enter: middle - half, exit: middle + half }
    }

    /// The span within a box about the origin, by the slab method.
    pub fn of_box(start: V3<S>, direction: V3<S>, half_size: V3<S>) -> Self {
        let slabs = start
            .zip(direction, |s, d| (s, d))
            .zip(half_size, |(s, d), half| Self::of_slab(s, d, half));
        slabs.x.and(slabs.y).and(slabs.z)
    }

    fn of_slab(start: S, speed: S, half_width: S) -> Self {
        let inverse_speed = speed.abs().max(1e-12).recip();
        let ahead = -start.signed_as(speed);
        Self {
            enter: (ahead - half_width) * inverse_speed,
            exit: (ahead + half_width) * inverse_speed,
        }
    }

    /// The span within an infinite cylinder about the y axis.
    pub fn of_tube(start: V3<S>, direction: V3<S>, radius: S) -> Self {
        let flat = |v: V3<S>| V3::new(v.x, 0.0.into(), v.z);
        let weight = flat(direction).dot(flat(direction)).max(1e-16).recip();
        Self::of_ball(flat(start), flat(direction), weight, radius)
    }

    /// The span within a capsule about the origin. The axis and the direction must be unit vectors.
    pub fn of_capsule(
        start: V3<S>,
        direction: V3<S>,
        axis: V3<S>,
        half_length: S,
        radius: S,
    ) -> Self {
        let [height, climb] = [start, direction].map(|v| v.dot(axis));
        let across = direction - axis * climb;
        let weight = across.dot(across).max(1e-16).recip();
        let barrel = Self::of_ball(start - axis * height, across, weight, radius)
            .and(Self::of_slab(height, climb, half_length));
        let end = |at: S| Self::of_ball(start - axis * at, direction, 1.0.into(), radius);
        barrel.or(end(half_length)).or(end(-half_length))
    }

    /// The span within the one ball, of those that sweep out a capsule, through which the line
    /// enters. Its [`Self::entry`] equals the capsule's, at half the cost of [`Self::of_capsule`].
    pub fn of_capsule_front(
        [start, direction]: [V3<S>; 2],
        axis: V3<S>,
        [half_length, radius]: [S; 2],
    ) -> Self {
        let [height, climb] = [start, direction].map(|v| v.dot(axis));
        let across = direction - axis * climb;
        let weight = across.dot(across).max(1e-16).recip();
        let tube = Self::of_ball(start - axis * height, across, weight, radius);
        let along = height + climb * tube.enter;
        let centre = axis * along.clamp(-half_length, half_length);
        Self::of_ball(start - centre, direction, 1.0.into(), radius)
    }

    fn and(self, other: Self) -> Self {
        Self { enter: self.enter.max(other.enter), exit: self.exit.min(other.exit) }
    }

    /// The union of overlapping parts of one convex solid.
    fn or(self, other: Self) -> Self {
        let [a, b] = [self, other].map(|span| {
            let real = span.enter.lt(span.exit);
            Self { enter: S::select(real, span.enter, FAR), exit: S::select(real, span.exit, -FAR) }
        });
        Self { enter: a.enter.min(b.enter), exit: a.exit.max(b.exit) }
    }

    /// Where a ray that starts outside goes in, or [`FAR`].
    ///
    /// A ray that has just left the solid has the span's midpoint behind it, so it needs no epsilon
    /// to avoid self-intersection.
    pub fn entry(self) -> S {
        S::select(
            self.enter.lt(self.exit) & (self.enter + self.exit).gt(0.0),
            self.enter.max(0.0),
            FAR,
        )
    }

    /// Where the ray comes out if the span covers `t`, or else no more than `t`.
    pub fn exit_from(self, t: S) -> S {
        S::select(self.enter.lt(self.exit) & self.enter.lt(t + 1e-5), self.exit, t)
    }
}

/// The distance to the intersection of two solids whose normals are at right angles.
fn right_angled_intersection<S: Real>(a: S, b: S) -> S {
    a.max(b).min(0.0) + hypot(a.max(0.0), b.max(0.0))
}

fn hypot<S: Real>(a: S, b: S) -> S {
    (a.square() + b.square()).sqrt()
}

/// The true signed distance to an ellipsoid, which [`Shape::distance`] only bounds.
pub fn ellipsoid_distance<S: Real>(radii: V3<S>, p: V3<S>) -> S {
    // The squared distance is the maximum over t of t (Σ p² / (t + a²) - 1), where a are the radii.
    // That is concave for t above minus the least a², so bisection finds it.
    let least = radii.smallest().square();
    let excess = radii.map(|radius| radius.square() - least);
    let [_, shifted] =
        S::fold(24, [0.0.into(), radii.largest() * p.length() + least * 1e-6], |_, [low, high]| {
            let middle = (low + high) * 0.5;
            let foot = radii * p / excess.plus(middle);
            let rises = foot.dot(foot).gt(1.0);
            [S::select(rises, middle, low), S::select(rises, high, middle)]
        });
    let square = (shifted - least) * ((p * p / excess.plus(shifted)).sum() - 1.0);
    square.max(0.0).sqrt().signed_as(shifted - least)
}

fn hexagon_normals<S: Real>() -> V3<V3<S>> {
    V3::new([1.0, 0.0, 0.0], [0.5, 0.0, SQRT_3 / 2.0], [-0.5, 0.0, SQRT_3 / 2.0]).map(V3::constant)
}

impl<S: Real> Shape<S> {
    /// The same shape with each of its numbers changed.
    pub fn map<T: Real>(self, change: impl Fn(S) -> T) -> Shape<T> {
        match self {
            Self::Sphere { radius } => Shape::Sphere { radius: change(radius) },
            Self::Ellipsoid { radii } => Shape::Ellipsoid { radii: radii.map(change) },
            Self::Box { half_size } => Shape::Box { half_size: half_size.map(change) },
            Self::Cylinder { radius, half_height } => {
                Shape::Cylinder { radius: change(radius), half_height: change(half_height) }
            }
            Self::Capsule { radius, half_height } => {
                Shape::Capsule { radius: change(radius), half_height: change(half_height) }
            }
            Self::Torus { radius, tube_radius } => {
                Shape::Torus { radius: change(radius), tube_radius: change(tube_radius) }
            }
            Self::HexagonalPrism { radius, half_height } => {
                Shape::HexagonalPrism { radius: change(radius), half_height: change(half_height) }
            }
            Self::BloodCell { radius } => Shape::BloodCell { radius: change(radius) },
            Self::HalfSpace { normal } => Shape::HalfSpace { normal: normal.map(change) },
        }
    }

    /// A 1-Lipschitz signed distance, negative inside. It is exact, except for the ellipsoid and
    /// near the prism's corners.
    pub fn distance(&self, p: V3<S>) -> S {
        let from_axis = || hypot(p.x, p.z);
        match *self {
            Self::Sphere { radius } => p.length() - radius,
            Self::Ellipsoid { radii } => ((p / radii).length() - 1.0) * radii.smallest(),
            Self::Box { half_size } => {
                let beyond = p.map(S::abs) - half_size;
                beyond.map(|c| c.max(0.0)).length() + beyond.largest().min(0.0)
            }
            Self::Cylinder { radius, half_height } => {
                right_angled_intersection(from_axis() - radius, p.y.abs() - half_height)
            }
            Self::Capsule { radius, half_height } => {
                V3::new(p.x, (p.y.abs() - half_height).max(0.0), p.z).length() - radius
            }
            Self::Torus { radius, tube_radius } => hypot(from_axis() - radius, p.y) - tube_radius,
            Self::HexagonalPrism { radius, half_height } => {
                let sides = hexagon_normals().map(|normal| p.dot(normal).abs()).largest();
                right_angled_intersection(sides - radius * (SQRT_3 / 2.0), p.y.abs() - half_height)
            }
            Self::BloodCell { radius } => {
                let (across, up) = (from_axis() / radius, p.y.abs() / radius);
                let in_dimple = (across / RIM_CENTRE + up / DIMPLE_CENTRE).lt(1.0);
                let dimple = -hypot(across, up - DIMPLE_CENTRE) + (DIMPLE_CENTRE - CELL_WAIST);
                S::select(in_dimple, dimple, hypot(across - RIM_CENTRE, up) - CELL_RIM) * radius
            }
            Self::HalfSpace { normal } => p.dot(normal),
        }
    }

    /// The outward normal, not of unit length, at a point on a box. `None` for other shapes.
    ///
    /// The gradient of the distance would do, but rounding makes it jump about near edges.
    pub fn face_normal(&self, p: V3<S>) -> Option<V3<S>> {
        let Self::Box { half_size } = *self else { return None };
        let beyond = p.map(S::abs) - half_size;
        Some(beyond.zip(p, |b, c| S::indicator(!b.lt(beyond.largest())).signed_as(c)))
    }

    /// Where a line with a unit direction is inside, in closed form; `None` unless convex.
    pub fn span(&self, start: V3<S>, direction: V3<S>) -> Option<Span<S>> {
        let between_ends = |half_height| Span::of_slab(start.y, direction.y, half_height);
        let ball = |start, radius| Span::of_ball(start, direction, 1.0.into(), radius);
        Some(match *self {
            Self::Sphere { radius } => ball(start, radius),
            Self::Ellipsoid { radii } => {
                let direction = direction / radii;
                Span::of_ball(
                    start / radii,
                    direction,
                    direction.dot(direction).recip(),
                    1.0.into(),
                )
            }
            Self::Box { half_size } => Span::of_box(start, direction, half_size),
            Self::Cylinder { radius, half_height } => {
                Span::of_tube(start, direction, radius).and(between_ends(half_height))
            }
            Self::Capsule { radius, half_height } => {
                let end = V3::constant([0.0, 1.0, 0.0]) * half_height;
                let barrel = Span::of_tube(start, direction, radius).and(between_ends(half_height));
                barrel.or(ball(start - end, radius)).or(ball(start + end, radius))
            }
            Self::HexagonalPrism { radius, half_height } => {
                let apothem = radius * (SQRT_3 / 2.0);
                let sides = hexagon_normals()
                    .map(|n| Span::of_slab(start.dot(n), direction.dot(n), apothem));
                sides.x.and(sides.y).and(sides.z).and(between_ends(half_height))
            }
            Self::HalfSpace { normal } => {
                let speed = direction.dot(normal);
                let t = -start.dot(normal) / speed.abs().max(1e-12).signed_as(speed);
                let sinking = speed.lt(0.0);
                Span { enter: S::select(sinking, t, -FAR), exit: S::select(sinking, FAR, t) }
            }
            Self::Torus { .. } | Self::BloodCell { .. } => return None,
        })
    }

    /// Half the size of the shape's bounding box.
    pub fn half_size(&self) -> V3<S> {
        let upright = |radius, half_height| V3::new(radius, half_height, radius);
        match *self {
            Self::Sphere { radius } => V3::splat(radius),
            Self::Ellipsoid { radii: half_size } | Self::Box { half_size } => half_size,
            Self::Cylinder { radius, half_height } => upright(radius, half_height),
            Self::HexagonalPrism { radius, half_height } => {
                V3::new(radius * (SQRT_3 / 2.0), half_height, radius)
            }
            Self::Capsule { radius, half_height } => upright(radius, half_height + radius),
            Self::Torus { radius, tube_radius } => upright(radius + tube_radius, tube_radius),
            Self::BloodCell { radius } => upright(radius, radius * CELL_RIM),
            Self::HalfSpace { .. } => V3::splat(FAR.into()),
        }
    }

    /// The radius of the shape's bounding sphere.
    pub fn bounding_radius(&self) -> S {
        match *self {
            Self::Box { half_size } => half_size.length(),
            Self::Cylinder { radius, half_height }
            | Self::HexagonalPrism { radius, half_height } => hypot(radius, half_height),
            _ => self.half_size().largest(),
        }
    }

    /// The volume.
    pub fn volume(&self) -> S {
        let ball = |radii: V3<S>| radii.product() * (4.0 / 3.0 * PI);
        let barrel = |radius: S, half_height: S| radius.square() * half_height * (2.0 * PI);
        match *self {
            Self::Sphere { .. } | Self::Ellipsoid { .. } => ball(self.half_size()),
            Self::Box { half_size } => half_size.product() * 8.0,
            Self::Cylinder { radius, half_height } => barrel(radius, half_height),
            Self::Capsule { radius, half_height } => {
                barrel(radius, half_height) + ball(V3::splat(radius))
            }
            Self::Torus { radius, tube_radius } => radius * tube_radius.square() * (2.0 * PI * PI),
            Self::HexagonalPrism { radius, half_height } => {
                radius.square() * half_height * (3.0 * SQRT_3)
            }
            Self::BloodCell { radius } => V3::splat(radius).product() * unit_blood_cell_volume(),
            Self::HalfSpace { .. } => FAR.into(),
        }
    }
}

/// The volume at radius 1, by integrating cylindrical shells under the profile.
fn unit_blood_cell_volume() -> f64 {
    const SHELLS: u32 = 2000;
    let dimple = DIMPLE_CENTRE - CELL_WAIST;
    let tangent = RIM_CENTRE * dimple / (dimple + CELL_RIM);
    let shell = |index: u32| {
        let across = (f64::from(index) + 0.5) / f64::from(SHELLS);
        let height = if across < tangent {
            DIMPLE_CENTRE - libm::sqrt(dimple * dimple - across * across)
        } else {
            libm::sqrt(CELL_RIM * CELL_RIM - (across - RIM_CENTRE).square())
        };
        4.0 * PI * across * height / f64::from(SHELLS)
    };
    (0..SHELLS).map(shell).sum()
}
