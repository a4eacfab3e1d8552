//! Records in buffers. One declaration gives the Rust struct, its packing into words, and the GLSL
//! struct with the code that unpacks it.

use glam::{DMat3, DVec3};

/// A type that a record's field can have.
pub(crate) trait Packed {
    /// Its type in GLSL.
    const GLSL: &str;
    const WORDS: usize = 1;
    const IS_FLOAT: bool = false;

    fn pack(&self, words: &mut Vec<u32>);
}

macro_rules! packed {
    ($($type:ty as $glsl:literal, $words:literal, $is_float:literal: |$value:ident| $packed:expr;)*) => {$(
        impl Packed for $type {
            const GLSL: &str = $glsl;
            const WORDS: usize = $words;
            const IS_FLOAT: bool = $is_float;

            fn pack(&self, words: &mut Vec<u32>) {
                let $value = *self;
                words.extend::<[u32; $words]>($packed);
            }
        }
    )*};
}

/// A driver may assume that floats are finite.
fn float_bits(value: f64) -> u32 {
    (value.min(1e37) as f32).to_bits()
}

packed! {
    f64 as "float", 1, true: |value| [float_bits(value)];
    DVec3 as "vec3", 3, true: |vector| vector.to_array().map(float_bits);
    DMat3 as "mat3", 9, true: |matrix| matrix.to_cols_array().map(float_bits);
    bool as "bool", 1, false: |flag| [flag.into()];
    u32 as "uint", 1, false: |word| [word];
    [u32; 4] as "uvec4", 4, false: |quad| quad;
    usize as "int", 1, false: |index| [index as u32];
    // None is -1.
    Option<usize> as "int", 1, false: |index| [index.map_or(u32::MAX, |index| index as u32)];
}

/// One field of a record, as GLSL sees it.
pub(crate) struct Member {
    pub(crate) name: &'static str,
    pub(crate) glsl: &'static str,
    pub(crate) words: usize,
    pub(crate) is_float: bool,
}

/// A struct that `record!` declares.
pub(crate) trait Record {
    /// Its name in GLSL.
    const NAME: &str;
    /// The start of the names of its macros in GLSL.
    const PREFIX: &str;
    const MEMBERS: &[Member];

    /// Adds its fields in order, with no padding.
    fn pack_tightly(&self, words: &mut Vec<u32>);

    /// Adds its fields, and then zeros up to a whole number of quads, which are groups of four words.
    fn pack(&self, words: &mut Vec<u32>) {
        self.pack_tightly(words);
        words.resize(words.len().next_multiple_of(4), 0);
    }

    fn word_count() -> usize {
        Self::MEMBERS.iter().map(|member| member.words).sum()
    }

    fn quad_count() -> usize {
        Self::word_count().div_ceil(4)
    }

    /// Its struct, and these macros:
    ///
    /// - `PREFIX_WORDS` and `PREFIX_QUADS`, its size without padding and with it;
    /// - `PREFIX_AT_FIELD`, the word at which each field starts;
    /// - `RETURN_PREFIX(READ)`, a function's body that unpacks it, where `READ(k)` gives its kth quad.
    fn glsl() -> String {
        let (name, prefix) = (Self::NAME, Self::PREFIX);
        let (mut fields, mut offsets, mut values, mut start) =
            (String::new(), String::new(), Vec::new(), 0);
        for member in Self::MEMBERS {
            let word = |at: usize| {
                let word = format!("q{}[{}]", at / 4, at % 4);
                if member.is_float { format!("uintBitsToFloat({word})") } else { word }
            };
            let words = Vec::from_iter((start..start + member.words).map(word));
            values.push(format!("{}({})", member.glsl, words.join(", ")));
            fields += &format!("{} {}; ", member.glsl, member.name);
            offsets += &format!("#define {prefix}_AT_{} {start}u\n", member.name.to_uppercase());
            start += member.words;
        }
        let quads = Vec::from_iter((0..Self::quad_count()).map(|k| format!("q{k} = READ({k}u)")));
        format!(
            "struct {name} {{ {fields}}};\n#define {prefix}_WORDS {start}u\n#define {prefix}_QUADS {}u\n\
             {offsets}#define RETURN_{prefix}(READ) uvec4 {}; return {name}({});\n",
            quads.len(),
            quads.join(", "),
            values.join(", "),
        )
    }
}

/// Declares records, and `declarations`, which gives the GLSL for all of them.
macro_rules! records {
    ($(
        $(#[$doc:meta])*
        $record:ident as $name:literal, $prefix:literal { $($(#[$meaning:meta])* $field:ident: $type:ty,)* }
    )*) => {
        $(
            $(#[$doc])*
            #[derive(Clone, Copy, Debug)]
            #[allow(unreachable_pub, reason = "a plan shows only some of them")]
            pub struct $record { $($(#[$meaning])* pub $field: $type,)* }

            impl Record for $record {
                const NAME: &str = $name;
                const PREFIX: &str = $prefix;
                const MEMBERS: &[Member] = &[$(Member {
                    name: stringify!($field),
                    glsl: <$type>::GLSL,
                    words: <$type>::WORDS,
                    is_float: <$type>::IS_FLOAT,
                }),*];

                fn pack_tightly(&self, words: &mut Vec<u32>) {
                    $(self.$field.pack(words);)*
                }
            }
        )*

        pub(crate) fn declarations() -> String {
            [$($record::glsl()),*].concat()
        }
    };
}

#[cfg(test)]
mod tests {
    use super::*;

    records! {
        Lamp as "Lamp", "LAMP" {
            owner: Option<usize>,
            is_on: bool,
            position: DVec3,
        }
    }

    #[test]
    fn the_host_and_the_shader_get_the_same_layout() {
        let mut words = Vec::new();
        Lamp { owner: None, is_on: true, position: DVec3::new(0.0, 1.0, 2.0) }.pack(&mut words);
        assert_eq!(words, [u32::MAX, 1, 0, 0x3f80_0000, 0x4000_0000, 0, 0, 0]);
        let glsl = declarations();
        assert!(glsl.contains("struct Lamp { int owner; bool is_on; vec3 position; };"));
        assert!(
            glsl.contains("#define LAMP_QUADS 2u") && glsl.contains("#define LAMP_AT_POSITION 2u")
        );
        assert!(glsl.contains(
            "return Lamp(int(q0[0]), bool(q0[1]), \
             vec3(uintBitsToFloat(q0[2]), uintBitsToFloat(q0[3]), uintBitsToFloat(q1[0])));"
        ));
    }
}
