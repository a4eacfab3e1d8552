//! Declares a table once: its struct, its way in and out of a [`Value`](super::Value), its keys as
//! they are checked, and its [`Spec`](super::spec::Spec).

/// The keys in the constructor are required, those in braces are optional, with a default in TOML
/// if they have one, and those in brackets are collections that start empty.
macro_rules! table {
    (
        $(#[doc = $doc:literal])+
        $table:ident $tag:literal $new:ident (
            $($(#[doc = $need_doc:literal])+ $need:ident: $need_type:ty,)*
        ) {
            $($(#[doc = $key_doc:literal])+ $key:ident: $type:ty $(= $default:literal)?,)*
        } $([
            $($(#[doc = $many_doc:literal])+ $many:ident: $many_type:ty,)*
        ] $extra:ident: $extra_type:ty)?
    ) => {
        $(#[doc = $doc])+
        #[doc = concat!("\n\nIn a scene file, `", $tag, "`.")]
        #[derive(Clone, Debug, PartialEq)]
        #[non_exhaustive]
        pub struct $table {
            $($(#[doc = $need_doc])+ pub $need: $need_type,)*
            $(
                $(#[doc = $key_doc])+
                $(#[doc = concat!("Default: `", $default, "`")])?
                pub $key: Option<$type>,
            )*
            $(
                $($(#[doc = $many_doc])+ pub $many: $many_type,)*
                $extra: $extra_type,
            )?
            spelling: $crate::description::data::Spelling,
        }

        impl $table {
            /// With the keys that are required, and the defaults of the rest.
            #[allow(clippy::new_without_default)]
            pub fn $new($($need: impl $crate::description::IntoKey<$need_type>),*) -> Self {
                Self {
                    $($need: $need.into_key(),)*
                    $($key: None,)*
                    $($($many: Default::default(),)* $extra: Default::default(),)?
                    spelling: Default::default(),
                }
            }

            $(
                $(#[doc = $key_doc])+
                #[must_use]
                pub fn $key(mut self, $key: impl $crate::description::IntoKey<$type>) -> Self {
                    self.$key = Some($key.into_key());
                    self
                }
            )*
        }

        impl $crate::description::data::Single for $table {}

        impl $crate::description::data::Table for $table {
            const NAME: &str = $tag;

            fn spec() -> $crate::description::spec::Spec {
                use $crate::description::data::Data;
                use $crate::description::spec::{Absent, Key, Spec};
                let key = |name, kind, absent, doc: &'static str| Key { name, kind, absent, doc: doc.trim() };
                let keys = vec![
                    $(key(stringify!($need), <$need_type>::kind(), Absent::Refused, concat!($($need_doc),+)),)*
                    $(key(stringify!($key), <$type>::kind(), absent!($($default)?), concat!($($key_doc),+)),)*
                    $($(key(stringify!($many), <$many_type>::kind(), Absent::Allowed, concat!($($many_doc),+)),)*)?
                ];
                Spec { name: $tag, doc: concat!($($doc),+).trim(), keys }
            }

            fn read_keys(mut keys: $crate::description::data::Keys) -> $crate::error::Result<Self> {
                keys.refuse_others(&[$(stringify!($need),)* $(stringify!($key),)* $($(stringify!($many),)*)?])?;
                Ok(Self {
                    $($need: keys.required::<Self, _>(stringify!($need))?,)*
                    $($key: keys.optional(stringify!($key))?,)*
                    $(
                        $($many: keys.optional(stringify!($many))?.unwrap_or_default(),)*
                        $extra: Default::default(),
                    )?
                    spelling: keys.spelling(),
                })
            }

            fn write_keys(&self) -> Vec<(&'static str, Option<$crate::description::Value>)> {
                use $crate::description::data::Data;
                vec![
                    $((stringify!($need), Some(self.$need.write())),)*
                    $((stringify!($key), self.$key.as_ref().map(Data::write)),)*
                    $($((stringify!($many), (!self.$many.is_empty()).then(|| self.$many.write())),)*)?
                ]
            }

            fn spelling(&self) -> $crate::description::data::Spelling {
                self.spelling
            }
        }

        #[allow(dead_code, reason = "some keys are only copied")]
        impl<'a, C: Copy> $crate::description::Located<'a, $table, C> {
            $(pub(crate) fn $need(&self) -> $crate::description::Located<'a, $need_type, C> {
                self.under(stringify!($need), &self.value.$need)
            })*
            $(located_key!($key: $type $(= $default)?);)*
            $($(pub(crate) fn $many(&self) -> $crate::description::Located<'a, $many_type, C> {
                self.under(stringify!($many), &self.value.$many)
            })*)?
        }
    };
}

macro_rules! absent {
    () => {
        Absent::Allowed
    };
    ($default:literal) => {
        Absent::Default($default)
    };
}

macro_rules! located_key {
    ($key:ident: $type:ty) => {
        pub(crate) fn $key(&self) -> Option<$crate::description::Located<'a, $type, C>> {
            self.value.$key.as_ref().map(|value| self.under(stringify!($key), value))
        }
    };
    ($key:ident: $type:ty = $default:literal) => {
        pub(crate) fn $key(&self) -> $crate::description::Located<'a, $type, C> {
            static DEFAULT: std::sync::LazyLock<$type> =
                std::sync::LazyLock::new(|| $crate::description::toml::default($default));
            self.under(stringify!($key), self.value.$key.as_ref().unwrap_or_else(|| &DEFAULT))
        }
    };
}

/// An enum of tables, which a scene file tells apart by their `type`.
macro_rules! typed {
    ($(#[doc = $doc:literal])+ $typed:ident { $($variant:ident($table:ident),)+ }) => {
        $(#[doc = $doc])+
        #[derive(Clone, Debug, PartialEq)]
        #[non_exhaustive]
        #[allow(clippy::large_enum_variant, reason = "a scene has few, and boxes hinder matching")]
        pub enum $typed {
            $(#[doc = concat!("See [`", stringify!($table), "`].")] $variant($table),)+
        }

        $(impl From<$table> for $typed {
            fn from(table: $table) -> Self {
                Self::$variant(table)
            }
        })+

        impl $typed {
            /// Its `type` in a scene file.
            pub fn type_name(&self) -> &'static str {
                match self {
                    $(Self::$variant(_) => <$table as $crate::description::data::Table>::NAME,)+
                }
            }
        }

        impl $crate::description::data::Single for $typed {}

        impl $crate::description::data::Typed for $typed {
            fn specs() -> Vec<$crate::description::spec::Spec> {
                vec![$(<$table as $crate::description::data::Table>::spec()),+]
            }

            fn read_as(
                name: &str,
                keys: $crate::description::data::Keys,
            ) -> Option<$crate::error::Result<Self>> {
                use $crate::description::data::Table;
                match name {
                    $(<$table>::NAME => Some(<$table>::read_keys(keys).map(Self::$variant)),)+
                    _ => None,
                }
            }

            fn write_typed(&self) -> $crate::description::Value {
                match self {
                    $(Self::$variant(table) => $crate::description::data::write_typed(table),)+
                }
            }
        }

        typed_data!($typed);
    };
}

macro_rules! typed_data {
    ($typed:ty) => {
        impl $crate::description::data::Data for $typed {
            fn kind() -> $crate::description::spec::Kind {
                $crate::description::spec::Kind::Typed(
                    stringify!($typed),
                    <Self as $crate::description::data::Typed>::specs(),
                )
            }

            fn read(
                value: &$crate::description::Value,
                place: &$crate::place::Place,
            ) -> $crate::error::Result<Self> {
                $crate::description::data::read_typed(value, place)
            }

            fn write(&self) -> $crate::description::Value {
                $crate::description::data::Typed::write_typed(self)
            }
        }
    };
}

/// Lets numbers, text and formulas stand for a type that holds a formula.
macro_rules! from_formulas {
    ($type:ty, $wrap:expr) => {
        from_formulas!($type, $wrap, f64, i32, u32, &str, String, &$crate::description::Formula, $crate::description::Formula);
    };
    ($type:ty, $wrap:expr, $($source:ty),+) => {$(
        impl From<$source> for $type {
            fn from(source: $source) -> Self {
                $wrap($crate::description::Formula::from(source).into())
            }
        }
    )+};
}
