//! Small numerical tools that several modules and crates share.

/// The steps of Roberts's R3 sequence.
const R3_STEPS: [f64; 3] = [0.819_172_513_396_164, 0.671_043_606_703_789, 0.549_700_477_901_970];

/// A point of a low-discrepancy sequence, which spreads evenly through the unit cube.
#[inline]
pub fn quasirandom_point(index: u32) -> [f64; 3] {
    R3_STEPS.map(|step| (0.5 + f64::from(index) * step).fract())
}

/// The positions of a word's set bits, lowest first.
#[inline]
pub fn set_bits(mut word: u64) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let place = (word != 0).then_some(word.trailing_zeros() as usize);
        word &= word.wrapping_sub(1);
        place
    })
}

/// The value that a fraction of the values lie below, or NaN if there are none.
pub(crate) fn quantile(values: impl IntoIterator<Item = f64>, share: f64) -> f64 {
    let mut values = Vec::from_iter(values);
    let Some(last) = values.len().checked_sub(1) else { return f64::NAN };
    *values.select_nth_unstable_by((share * last as f64).round() as usize, f64::total_cmp).1
}
