//! The records that shaders read from buffers. In GLSL, an index that is `None` is -1.
//!
//! A shader fetches only the quads whose fields it uses, so fields that are used together lie together.

use super::record::{Member, Packed, Record};
use glam::{DMat3, DVec3};

records! {
    /// A measured medium. These come first in the tables, and their quantiles and nodes follow.
    /// Words are fetched four at a time, so those that a random walk reads come first.
    MediumRecord as "Medium", "MEDIUM" {
        /// The period or correlation length of the field that it replaces.
        spacing: f64,
        /// How many segments a path traces exactly before the medium may take over.
        exact_segments: f64,
        /// Of its phase function.
        mean_cosine: f64,
        /// How many segments an exact path would have in one transport mean free path.
        segments: f64,
        /// The square of the fill's index of refraction over the background's.
        contrast: f64,
        /// The greatest transport coefficient among its nodes.
        most_transport: f64,
        /// How many nodes lie along each grading axis.
        side: f64,
        /// The word at which its nodes start.
        first_node: u32,
        /// The word at which the quantiles of its phase function start.
        first_quantile: u32,
        /// One less than the number of quantiles.
        quantile_steps: f64,
        /// The diagonal of its object's box.
        size: f64,
        /// The fill's material, if light flies between separate pieces of it.
        particle: Option<usize>,
        /// The material inside the field.
        fill: usize,
        /// The material around it.
        background: usize,
    }

    /// The square roots of a medium's coefficients at one node of its table. Roots interpolate well,
    /// since they are nearly linear in a radius, and in the root of a number of particles.
    MediumNode as "MediumNode", "MEDIUM_NODE" {
        /// One over the transport mean free path.
        transport: f64,
        /// The fill's share of the volume.
        fraction: f64,
        absorption: DVec3,
    }

    /// Where a part finds the code that it shares with others. The tables hold one for each part.
    PartEntry as "PartEntry", "PART_ENTRY" {
        /// `None` if the part has code of its own.
        code: Option<usize>,
        /// The quad at which its own numbers start.
        row: u32,
    }

    /// Starts the buffer of instances. Each object's record follows, and then the BVH's nodes, once
    /// for each octant of ray directions.
    InstancesHeader as "InstancesHeader", "INSTANCES_HEADER" {
        /// The quad at which the nodes start.
        first_node: u32,
        /// In each octant the planes come first, a node each.
        plane_count: u32,
        /// For one octant.
        node_count: u32,
    }

    /// One of many objects.
    InstanceRecord as "Instance", "INSTANCE" {
        /// Takes a vector to the object's own coordinates, when it is applied from the right.
        to_local: DMat3,
        centre: DVec3,
        /// The dimensions of a convex shape.
        size: DVec3,
        /// The number of its sort of convex shape; `None` for a mesh.
        shape: Option<usize>,
        /// The material around its fill.
        host: Option<usize>,
        /// The material inside its fill.
        filling: Option<usize>,
        /// Which of the scene's different fields fills it.
        field: Option<usize>,
        /// Which combination of that field's parts and media it uses.
        variant: Option<usize>,
        /// No length in it shrinks by more than this factor.
        scale: f64,
        /// The material that its media were measured in.
        background: usize,
        /// Whether its box overlaps no other's.
        is_alone: bool,
        /// The first part of its field. The others follow.
        first_part: usize,
        /// For a mesh, the root of its BVH.
        root: u32,
        first_triangle: usize,
    }

    /// A node of the instances' BVH, in the order of a traversal that needs no stack.
    InstanceNode as "InstanceNode", "INSTANCE_NODE" {
        low: DVec3,
        /// The node that follows this one's descendants.
        skip: u32,
        high: DVec3,
        /// For a leaf, its object.
        object: Option<usize>,
    }

    /// Starts the buffer of meshes. The BVH's nodes follow, then the triangles, and then the normals.
    MeshesHeader as "MeshesHeader", "MESHES_HEADER" {
        node_count: u32,
        triangle_count: u32,
    }

    /// A node of the meshes' BVH. The boxes of its eight children are bytes on a grid of its own.
    MeshNode as "MeshNode", "MESH_NODE" {
        /// The grid's origin.
        low: DVec3,
        /// The grid's step along each axis, as the top ten bits of a positive float.
        steps: u32,
        /// Along x, each child's low end and then each child's high end.
        x: [u32; 4],
        y: [u32; 4],
        z: [u32; 4],
        /// Each is a node, or a triangle with its top bit set.
        children: [u32; 4],
        more_children: [u32; 4],
    }

    /// Its corners run anticlockwise, as seen from outside.
    TriangleRecord as "Triangle", "TRIANGLE" {
        a: DVec3,
        object: usize,
        b: DVec3,
        /// Whether its mesh has an inside.
        is_closed: bool,
        c: DVec3,
        /// The index of its [`CornerNormals`], if it is shaded smoothly.
        normals: Option<usize>,
    }

    /// A triangle's shading normals, each in the octahedral encoding.
    CornerNormals as "CornerNormals", "CORNER_NORMALS" {
        a: u32,
        b: u32,
        c: u32,
    }

    /// Starts the environment map. Its texels follow, and then the sampling table, a word for each slot.
    MapHeader as "MapHeader", "MAP_HEADER" {
        width: usize,
        height: usize,
    }

    /// A texel of the environment map.
    MapTexel as "MapTexel", "MAP_TEXEL" {
        color: DVec3,
        /// How many slots of the sampling table lead to it.
        slots: f64,
    }
}
