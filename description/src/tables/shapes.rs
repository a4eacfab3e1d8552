//! Simple solids, as objects' shapes, as fields and as particles.

use super::formula::Number;
use super::keys::Triple;
use crate::data::{Keys, Single, Table, Typed, write_typed};
use crate::error::Result;
use crate::spec::Spec;
use crate::value::Value;
use std::path::PathBuf;

/// Declares a shape's table, and adds the key `center` to it.
macro_rules! shape {
    ($(#[doc = $doc:literal])+ $table:ident $tag:literal new $required:tt { $($keys:tt)* }) => {
        table! {
            $(#[doc = $doc])+
            $table $tag new $required {
                $($keys)*
                /// Where its origin is.
                center: [Number; 3] = "[0, 0, 0]",
            }
        }
    };
}

typed! {
    /// A simple solid.
    Shape {
        Sphere(Sphere),
        Cuboid(Cuboid),
        Cylinder(Cylinder),
        Ellipsoid(Ellipsoid),
        Capsule(Capsule),
        HexagonalPrism(HexagonalPrism),
        Plane(Plane),
        Torus(Torus),
        BloodCell(BloodCell),
    }
}

shape! {
    /// A ball.
    Sphere "sphere" new() {
        /// The radius.
        radius: Number = "1",
    }
}

shape! {
    /// A box.
    Cuboid "box" new() {
        /// The whole sides.
        size: Triple<Number> = "2",
    }
}

shape! {
    /// A cylinder about y.
    Cylinder "cylinder" new() {
        /// The radius.
        radius: Number = "1",
        /// The whole length along y.
        height: Number = "2",
    }
}

shape! {
    /// An ellipsoid.
    Ellipsoid "ellipsoid" new() {
        /// The semi-axes.
        radii: Triple<Number> = "[0.5, 1, 0.5]",
    }
}

shape! {
    /// A cylinder with round ends.
    Capsule "capsule" new() {
        /// The radius.
        radius: Number = "1",
        /// The whole length along y, ends included.
        height: Number = "4",
    }
}

shape! {
    /// A six-sided prism about y; `radius` reaches its corners.
    HexagonalPrism "hexagonal_prism" new() {
        /// The radius.
        radius: Number = "1",
        /// The whole length along y.
        height: Number = "2",
    }
}

shape! {
    /// All that lies behind a plane.
    Plane "plane" new() {
        /// Points out of the solid.
        normal: [Number; 3] = "[0, 1, 0]",
    }
}

shape! {
    /// A ring about y.
    Torus "torus" new() {
        /// The radius.
        radius: Number = "1",
        /// The radius of its section.
        tube_radius: Number = "0.35",
    }
}

shape! {
    /// A red blood cell: a disc about y with a dimple in each face.
    BloodCell "blood_cell" new() {
        /// The radius.
        radius: Number = "1",
    }
}

shape! {
    /// Triangles from an OBJ, STL, PLY, 3MF or GLB file, as an object's shape or as a field. To
    /// have an inside it must be closed, but for small holes.
    Mesh "mesh" new(
        /// From the scene file's folder.
        path: PathBuf,
    ) {
        /// Multiplies its coordinates.
        scale: Number = "1",
        /// Instead, centres it and scales its longest side to this.
        size: Number,
        /// Shades it as if it were curved between its corners.
        smooth: bool = "false",
        /// Edges that bend by more degrees than this stay sharp.
        crease: Number = "45",
    }
}

/// Declares an enum of the simple shapes that pass a test, with one more table.
macro_rules! shape_or {
    ($(#[$doc:meta])* $either:ident, $variant:ident($table:ident), $allows:expr) => {
        $(#[$doc])*
        #[derive(Clone, Debug, PartialEq)]
        #[non_exhaustive]
        pub enum $either {
            /// A simple solid.
            Simple(Shape),
            #[doc = concat!("See [`", stringify!($table), "`].")]
            $variant($table),
        }

        impl<T: Into<Shape>> From<T> for $either {
            fn from(shape: T) -> Self {
                Self::Simple(shape.into())
            }
        }

        impl From<$table> for $either {
            fn from(table: $table) -> Self {
                Self::$variant(table)
            }
        }

        impl Single for $either {}

        impl Typed for $either {
            fn specs() -> Vec<Spec> {
                let simple = Shape::specs().into_iter().filter(|spec| $allows(spec.name));
                simple.chain([$table::spec()]).collect()
            }

            fn read_as(name: &str, keys: Keys) -> Option<Result<Self>> {
                match name {
                    $table::NAME => Some($table::read_keys(keys).map(Self::$variant)),
                    _ => Some(Shape::read_as(name, keys)?.map(Self::Simple)),
                }
            }

            fn write_typed(&self) -> Value {
                match self {
                    Self::Simple(shape) => shape.write_typed(),
                    Self::$variant(table) => write_typed(table),
                }
            }
        }

        typed_data!($either);
    };
}

pub(super) use shape_or;

shape_or! {
    /// The shape of an object.
    ObjectShape, Mesh(Mesh), |_| true
}
