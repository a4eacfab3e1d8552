//! The binary number types that files hold.

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Kind {
    Signed,
    Unsigned,
    Float,
}

/// A number type of 1, 2, 4 or 8 bytes.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Scalar {
    pub(crate) kind: Kind,
    pub(crate) size: usize,
    pub(crate) big_endian: bool,
}

impl Scalar {
    /// From a name in the manner of C, such as `unsigned short`, `UCHAR`, `int16_t` or `Float32`.
    pub(crate) fn named(name: &str, big_endian: bool) -> Option<Self> {
        let name = name
            .to_lowercase()
            .replace("unsigned", "u")
            .replace("signed", "")
            .replace([' ', '_'], "");
        let (kind, rest) =
            name.strip_prefix('u').map_or((Kind::Signed, &*name), |rest| (Kind::Unsigned, rest));
        let (kind, size) = match rest {
            "char" | "int8" | "int8t" => (kind, 1),
            "short" | "shortint" | "int16" | "int16t" => (kind, 2),
            "int" | "long" | "int32" | "int32t" => (kind, 4),
            "longlong" | "longlongint" | "int64" | "int64t" => (kind, 8),
            "float" | "float32" => (Kind::Float, 4),
            "double" | "float64" => (Kind::Float, 8),
            _ => return None,
        };
        Some(Self { kind, size, big_endian })
    }

    /// The number in `bytes`, which must be `self.size` long.
    pub(crate) fn decode(self, bytes: &[u8]) -> f64 {
        let append = |bits: u64, byte: &u8| bits << 8 | u64::from(*byte);
        let bits = if self.big_endian {
            bytes.iter().fold(0, append)
        } else {
            bytes.iter().rev().fold(0, append)
        };
        let unused_bits = 64 - 8 * self.size;
        match (self.kind, self.size) {
            (Kind::Unsigned, _) => bits as f64,
            (Kind::Signed, _) => ((bits << unused_bits) as i64 >> unused_bits) as f64,
            (Kind::Float, 2) => half::f16::from_bits(bits as u16).to_f64(),
            (Kind::Float, 4) => f32::from_bits(bits as u32).into(),
            (Kind::Float, _) => f64::from_bits(bits),
        }
    }

    /// Appends every number in `bytes` to `values`, with a fast path for the usual floats.
    pub(crate) fn decode_all<T>(self, bytes: &[u8], values: &mut Vec<T>, cast: impl Fn(f64) -> T) {
        match (self.kind, self.size, self.big_endian) {
            (Kind::Float, 4, false) => {
                let items = bytes.as_chunks().0.iter();
                values.extend(items.map(|item| cast(f32::from_le_bytes(*item).into())));
            }
            (Kind::Float, 8, false) => {
                let items = bytes.as_chunks().0.iter();
                values.extend(items.map(|item| cast(f64::from_le_bytes(*item))));
            }
            _ => {
                let items = bytes.chunks_exact(self.size);
                values.extend(items.map(|item| cast(self.decode(item))));
            }
        }
    }
}
