//! Enums whose variants are written as words.

/// An enum that is parsed from, and shown as, one word for each variant.
macro_rules! words {
    ($(#[$meta:meta])* $kind:ident { $($(#[$meaning:meta])* $variant:ident = $word:literal,)* }) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        $(#[$meta])*
        #[non_exhaustive]
        pub enum $kind { $($(#[$meaning])* $variant,)* }

        impl $kind {
            /// Every variant's word.
            pub const WORDS: &[&str] = &[$($word),*];
        }

        impl std::str::FromStr for $kind {
            type Err = String;

            fn from_str(text: &str) -> std::result::Result<Self, String> {
                match text {
                    $($word => Ok(Self::$variant),)*
                    _ => Err(format!("use one of: {}", Self::WORDS.join(", "))),
                }
            }
        }

        impl std::fmt::Display for $kind {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                f.write_str(match self { $(Self::$variant => $word),* })
            }
        }
    };
}
