//! A mesh that is supplied in parts, and the encoding steps that all mesh writers share.

use std::io::{self, Write};

use super::{Watch, in_order};

/// A mesh that comes in parts, which may be asked for in any order and more than once.
pub trait MeshSource: Sync {
    /// The number of vertices in all parts.
    fn vertex_count(&self) -> u64;
    /// The number of triangles in all parts.
    fn triangle_count(&self) -> u64;
    /// The number of parts.
    fn parts(&self) -> usize;
    /// A part's vertices. They are numbered from 0, on through the parts.
    fn vertices(&self, part: usize) -> Vec<[f32; 3]>;
    /// A part's triangles, anticlockwise as seen from outside. They may use any part's vertices.
    fn triangles(&self, part: usize) -> Vec<[u32; 3]>;
    /// The same triangles, as the positions of their corners.
    fn facets(&self, part: usize) -> Vec<[[f32; 3]; 3]>;
    /// No vertex is lower along any axis.
    fn lowest_corner(&self) -> [f32; 3] {
        let vertices = (0..self.parts()).flat_map(|part| self.vertices(part));
        vertices.fold([f32::INFINITY; 3], |low, vertex| {
            [0, 1, 2].map(|axis| low[axis].min(vertex[axis]))
        })
    }
}

/// Writes `items` of each part, each as `encode` has it.
pub(super) fn write_all<T>(
    file: &mut impl Write,
    parts: usize,
    items: impl Fn(usize) -> Vec<T> + Sync,
    encode: impl Fn(&mut Vec<u8>, T) + Sync,
    progress: (Watch, [f64; 2]),
) -> io::Result<()> {
    let make = |part| {
        let items = items(part);
        let mut bytes = Vec::with_capacity(items.len() * (size_of::<T>() + 14));
        items.into_iter().for_each(|item| encode(&mut bytes, item));
        Ok(bytes)
    };
    in_order(parts, make, |bytes| file.write_all(bytes), progress)
}

/// Writes three numbers among four pieces of text, with the fewest digits that keep them exact.
pub(super) fn put_floats(bytes: &mut Vec<u8>, text: [&str; 4], numbers: [f32; 3]) {
    for (before, number) in text.iter().zip(numbers) {
        bytes.extend_from_slice(before.as_bytes());
        bytes.extend_from_slice(zmij::Buffer::new().format(number).as_bytes());
    }
    bytes.extend_from_slice(text[3].as_bytes());
}

/// Writes three numbers among four pieces of text.
pub(super) fn put_indices(bytes: &mut Vec<u8>, text: [&str; 4], numbers: [u32; 3]) {
    for (before, number) in text.iter().zip(numbers) {
        bytes.extend_from_slice(before.as_bytes());
        bytes.extend_from_slice(itoa::Buffer::new().format(number).as_bytes());
    }
    bytes.extend_from_slice(text[3].as_bytes());
}
