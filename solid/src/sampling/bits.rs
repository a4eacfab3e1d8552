//! A grid of bits, in which 64 neighbours along x are compared at once.

/// Each row along x starts a new word, and the bits beyond its end are zero.
pub(crate) struct Bits {
    pub(crate) size: [usize; 3],
    pub(crate) row_words: usize,
    pub(crate) words: Vec<u64>,
}

impl Bits {
    pub(crate) fn zeros(size: [usize; 3]) -> Self {
        let row_words = size[0].div_ceil(64);
        Self { size, row_words, words: vec![0; row_words * size[1] * size[2]] }
    }

    pub(crate) fn row(&self, y: usize, z: usize) -> &[u64] {
        &self.words[(z * self.size[1] + y) * self.row_words..][..self.row_words]
    }

    pub(crate) fn get(&self, [x, y, z]: [usize; 3]) -> bool {
        self.row(y, z)[x / 64] >> (x % 64) & 1 == 1
    }

    pub(crate) fn flip(&mut self, [x, y, z]: [usize; 3]) {
        self.words[(z * self.size[1] + y) * self.row_words + x / 64] ^= 1 << (x % 64);
    }

    pub(crate) fn count(&self) -> u64 {
        self.words.iter().map(|word| u64::from(word.count_ones())).sum()
    }
}
