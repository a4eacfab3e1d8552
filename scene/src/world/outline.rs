//! An object's shape with a true signed distance, for skins and for `depth`. It is scaled as in the
//! scene, but neither rotated nor moved.

use crate::fields::mesh;
use crate::formula::Opaque;
use crate::mesh::{Accuracy, Mesh, Triangle};
use crate::scope::Scope;
use glam::{DAffine3, DVec3};
use msgeo_graph::Sym;
use sdf_core::shape::Shape;
use sdf_core::{Real, V3};
use std::collections::HashSet;
use std::rc::Rc;
use std::sync::Arc;

/// A face this near to a side of the box, as a share of the longest, lies in it.
const FLUSH: f64 = 1e-5;

#[derive(Clone)]
pub(super) enum Outline {
    /// About a centre.
    Convex(Shape<Sym>, V3<Sym>),
    /// A cylinder about y with an ellipse for its section.
    Oval {
        half_size: V3<Sym>,
        centre: V3<Sym>,
    },
    Mesh(Arc<Mesh>),
}

/// How far each side of a box moves out: the low ones, and the high ones.
pub(super) type Extension = [V3<Sym>; 2];

impl Outline {
    /// `None` if stretching the shape leaves it with no distance that we know.
    pub(super) fn of_shape(shape: Shape<Sym>, scale: V3<Sym>, scope: &Scope) -> Option<Self> {
        let alike = |a: Sym, b: Sym| !scope.ever((a - b).abs().gt(a * 1e-9));
        let (half_size, centre) = (shape.half_size() * scale, V3::zero());
        let is_round = alike(scale.x, scale.z);
        let shape = match shape {
            Shape::Box { .. } => Shape::Box { half_size },
            Shape::Sphere { .. } | Shape::Ellipsoid { .. }
                if alike(half_size.x, half_size.y) && alike(half_size.x, half_size.z) =>
            {
                Shape::Sphere { radius: half_size.x }
            }
            Shape::Sphere { .. } | Shape::Ellipsoid { .. } => Shape::Ellipsoid { radii: half_size },
            Shape::Cylinder { .. } if !is_round => return Some(Self::Oval { half_size, centre }),
            Shape::Cylinder { .. } => {
                Shape::Cylinder { radius: half_size.x, half_height: half_size.y }
            }
            Shape::HexagonalPrism { .. } if is_round => {
                Shape::HexagonalPrism { radius: half_size.z, half_height: half_size.y }
            }
            Shape::Capsule { .. } if is_round && alike(scale.x, scale.y) => {
                shape.map(|length| length * scale.x)
            }
            _ => return None,
        };
        Some(Self::Convex(shape, centre))
    }

    /// `transform` undoes all of the mesh's placement but its scale.
    pub(super) fn of_mesh(
        mesh: &Mesh,
        transform: DAffine3,
        scale: DVec3,
        scope: &Scope,
    ) -> Option<Self> {
        let triangles =
            mesh.triangles().iter().map(|it| it.map(|corner| transform.transform_point3(corner)));
        Self::cached_mesh(format!("{} scaled {scale}", mesh.name), triangles, scope)
    }

    fn cached_mesh(
        name: String,
        triangles: impl Iterator<Item = Triangle>,
        scope: &Scope,
    ) -> Option<Self> {
        scope
            .cache
            .get_or_compute(name.clone(), || Mesh::of(name, triangles).ok_or(()))
            .ok()
            .map(Self::Mesh)
    }

    /// With flat faces pulled out. `None` if it has no flat face on one of those sides.
    pub(super) fn extended(&self, [low, high]: Extension, scope: &Scope) -> Option<Self> {
        let (more, shift) = ((low + high) * Sym::from(0.5), (high - low) * Sym::from(0.5));
        let [x, y, z] = more.to_array().map(|length| length.known() != Some(0.0));
        let shape = match *self {
            _ if !(x || y || z) => return Some(self.clone()),
            Self::Mesh(ref mesh) => {
                let [low, high] =
                    [low, high].map(|by| DVec3::from(by.map(|it| scope.freeze(it)).to_array()));
                let name = format!("{} extended {low} {high}", mesh.name);
                return Self::cached_mesh(name, extruded(mesh, [-low, high])?.into_iter(), scope);
            }
            Self::Convex(Shape::Box { half_size }, _) => Shape::Box { half_size: half_size + more },
            _ if x || z => return None,
            Self::Oval { half_size, .. } => {
                return Some(Self::Oval { half_size: half_size + more, centre: shift });
            }
            Self::Convex(Shape::Cylinder { radius, half_height }, _) => {
                Shape::Cylinder { radius, half_height: half_height + more.y }
            }
            Self::Convex(Shape::HexagonalPrism { radius, half_height }, _) => {
                Shape::HexagonalPrism { radius, half_height: half_height + more.y }
            }
            Self::Convex(..) => return None,
        };
        Some(Self::Convex(shape, shift))
    }

    /// The signed distance. A mesh's is as accurate as asked for.
    pub(super) fn distance(
        &self,
        accuracy: impl FnOnce(&Mesh) -> Accuracy,
        scope: &Scope,
    ) -> Opaque {
        match self.clone() {
            Self::Mesh(own) => mesh::distance(own.clone(), accuracy(&own), scope.cache.clone()),
            convex => {
                Opaque { function: Rc::new(move |point| convex.convex_distance(point)), slope: 1.0 }
            }
        }
    }

    /// The same at one point, with no table.
    pub(super) fn distance_now(&self, point: DVec3) -> f64 {
        match self {
            Self::Mesh(mesh) => mesh.signed_distance(point.into()),
            _ => self.convex_distance(V3::constant(point.into())).now(),
        }
    }

    fn convex_distance(&self, point: V3<Sym>) -> Sym {
        match *self {
            Self::Convex(Shape::Ellipsoid { radii }, _) => {
                sdf_core::shape::ellipsoid_distance(radii, point)
            }
            Self::Convex(shape, centre) => shape.distance(point - centre),
            Self::Oval { half_size: V3 { x, y, z }, centre } => {
                let section = sdf_core::shape::ellipsoid_distance(
                    V3::new(x, x.max(z), z),
                    V3::new(point.x, 0.0.into(), point.z),
                );
                section.max((point.y - centre.y).abs() - y)
            }
            Self::Mesh(_) => unreachable!("a mesh is not convex"),
        }
    }

    /// All that is below a depth, if that is a simple shape too.
    pub(super) fn eroded(&self, depth: Sym) -> Option<(Shape<Sym>, V3<Sym>)> {
        let Self::Convex(shape, centre) = *self else { return None };
        let shape = match shape {
            Shape::Box { .. } | Shape::Sphere { .. } | Shape::Cylinder { .. } => {
                shape.map(|length| length - depth)
            }
            Shape::Capsule { radius, half_height } => {
                Shape::Capsule { radius: radius - depth, half_height }
            }
            Shape::HexagonalPrism { radius, half_height } => Shape::HexagonalPrism {
                radius: radius - depth / 0.75_f64.sqrt(),
                half_height: half_height - depth,
            },
            _ => return None,
        };
        Some((shape, centre))
    }

    /// The greatest depth; for a mesh, up to a hundredth less.
    pub(super) fn greatest_depth(&self, scope: &Scope) -> Sym {
        match self {
            Self::Convex(shape, _) => shape.half_size().smallest(),
            Self::Oval { half_size, .. } => half_size.smallest(),
            Self::Mesh(mesh) => {
                let Ok(depth) = scope.cache.get_or_compute(format!("{} depth", mesh.name), || {
                    Ok::<_, std::convert::Infallible>(mesh.greatest_depth())
                });
                (*depth).into()
            }
        }
    }
}

/// The mesh with a prism on each face that lies in a side of its box, if that side moves.
fn extruded(mesh: &Mesh, moves: [DVec3; 2]) -> Option<Vec<Triangle>> {
    let (bounds, mut triangles) = (mesh.bounds(), mesh.triangles().to_vec());
    let tolerance = FLUSH * mesh::longest_side(mesh);
    for (side, axis) in
        (0..6).map(|at| (at / 3, at % 3)).filter(|&(side, axis)| moves[side][axis] != 0.0)
    {
        let by = DVec3::AXES[axis] * moves[side][axis];
        let is_flush = |triangle: &mut Triangle| {
            triangle.iter().all(|corner| (corner[axis] - bounds[side][axis]).abs() <= tolerance)
        };
        let faces = Vec::from_iter(triangles.extract_if(.., is_flush));
        let edges = || faces.iter().flat_map(|&[a, b, c]| [[a, b], [b, c], [c, a]]);
        let key = |ends: [DVec3; 2]| ends.map(|end| (end + 0.0).to_array().map(f64::to_bits));
        let known: HashSet<_> = edges().map(key).collect();
        for [a, b] in edges().filter(|&[a, b]| !known.contains(&key([b, a]))) {
            triangles.extend([[a, b, b + by], [a, b + by, a + by]]);
        }
        faces.first()?;
        triangles.extend(faces.iter().map(|face| face.map(|corner| corner + by)));
    }
    Some(triangles)
}
