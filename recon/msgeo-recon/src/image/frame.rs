//! The size of a render, and the window of it that is compared.

use std::ops::Range;

#[derive(Clone)]
pub(super) struct Frame {
    pub(super) size: [usize; 2],
    /// Columns, and then rows.
    pub(super) window: [Range<usize>; 2],
}

impl Frame {
    pub(super) fn cropped_size(&self) -> [usize; 2] {
        self.window.each_ref().map(|range| range.len())
    }

    pub(super) fn crop<T: Clone>(&self, pixels: &[T]) -> Vec<T> {
        let rows = pixels.chunks(self.size[0]).take(self.window[1].end).skip(self.window[1].start);
        rows.flat_map(|row| &row[self.window[0].clone()]).cloned().collect()
    }
}
