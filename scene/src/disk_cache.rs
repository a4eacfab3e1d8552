//! Keeps slow results in the user's cache folder, from one run to the next.

use msgeo_formats::cache::{Cache, Key};
use std::time::{Duration, Instant};

const CAPACITY_BYTES: u64 = 512 << 20;
/// A result that took less is not worth a file.
const WORTH_KEEPING: Duration = Duration::from_millis(30);

/// A result that can be stored as 32-bit words.
pub trait Cached: Sized {
    /// A [`digest`] of the code that makes it, so that a change to that code invalidates old entries.
    const CODE: u64;

    /// Stores it.
    fn write(&self, words: &mut Writer);
    /// `None` if the words are too few.
    fn read(words: &mut Reader) -> Option<Self>;
}

/// Reads a result from the cache, or else computes and stores it. `inputs` must hold all that it depends on.
pub fn get_or_compute<T: Cached, E>(
    inputs: &[&[u8]],
    make: impl FnOnce() -> Result<T, E>,
) -> Result<T, E> {
    let Some(cache) = Cache::of_user("results", CAPACITY_BYTES) else { return make() };
    let key = Key::of(&[&[&T::CODE.to_le_bytes()[..]], inputs].concat());
    if let Some(kept) = cache.read(&key).and_then(|words| T::read(&mut Reader(&words))) {
        return Ok(kept);
    }
    let began = Instant::now();
    let made = make()?;
    if began.elapsed() > WORTH_KEEPING {
        let mut words = Writer(Vec::new());
        made.write(&mut words);
        cache.write(&key, &words.0);
    }
    Ok(made)
}

/// FNV-1a of some source files, worked out by the compiler.
pub const fn digest(sources: &[&str]) -> u64 {
    let (mut hash, mut file) = (0xCBF2_9CE4_8422_2325_u64, 0);
    while file < sources.len() {
        let mut bytes = sources[file].as_bytes();
        while let [byte, rest @ ..] = bytes {
            (hash, bytes) = ((hash ^ *byte as u64).wrapping_mul(0x0100_0000_01B3), rest);
        }
        file += 1;
    }
    hash
}

/// Collects the words of an entry.
pub struct Writer(Vec<u32>);

impl Writer {
    /// Adds numbers at full precision.
    pub fn numbers(&mut self, numbers: impl IntoIterator<Item = f64>) {
        let halves = |number: f64| [number.to_bits() as u32, (number.to_bits() >> 32) as u32];
        self.0.extend(numbers.into_iter().flat_map(halves));
    }

    /// These must come last.
    pub(crate) fn floats(&mut self, floats: &[f32]) {
        self.0.extend(floats.iter().map(|float| float.to_bits()));
    }
}

/// Reads the words of an entry, in order.
pub struct Reader<'a>(&'a [u32]);

impl Reader<'_> {
    /// The next numbers.
    pub fn numbers<const N: usize>(&mut self) -> Option<[f64; N]> {
        let (words, _) = self.0.split_off(..2 * N)?.as_chunks::<2>();
        Some(std::array::from_fn(|at| {
            f64::from_bits(u64::from(words[at][0]) | u64::from(words[at][1]) << 32)
        }))
    }

    /// All that is left, in rows.
    pub fn rows<const N: usize>(&mut self) -> impl Iterator<Item = [f64; N]> {
        std::iter::from_fn(|| self.numbers())
    }

    pub(crate) fn floats(&self) -> Vec<f32> {
        self.0.iter().copied().map(f32::from_bits).collect()
    }
}
