//! The macros that declare a table once. From one declaration they make its struct, its conversion to
//! and from a [`Value`](crate::value::Value), an accessor for each key that knows the key's path, and
//! its [`Spec`](crate::spec::Spec).

/// Declares a table. The keys in the constructor are required. Those in braces are optional, and may
/// have a default, written as TOML. Those in square brackets are collections that start empty.
macro_rules! table {
    (
        $(#[doc = $doc:literal])+
        $table:ident $(<$builder:ident>)? $tag:literal $new:ident (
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
        pub struct $table $(<$builder = ()>)? {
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
            $(builder: std::marker::PhantomData<$builder>,)?
            spelling: $crate::data::Spelling,
        }

        impl $(<$builder: Builder>)? $table $(<$builder>)? {
            /// With the keys that are required, and the defaults of the rest.
            #[allow(clippy::new_without_default)]
            pub fn $new($($need: impl $crate::data::IntoKey<$need_type>),*) -> Self {
                Self {
                    $($need: $need.into_key(),)*
                    $($key: None,)*
                    $($($many: Default::default(),)* $extra: Default::default(),)?
                    $(builder: std::marker::PhantomData::<$builder>,)?
                    spelling: Default::default(),
                }
            }

            $(
                $(#[doc = $key_doc])+
                #[must_use]
                pub fn $key(mut self, $key: impl $crate::data::IntoKey<$type>) -> Self {
                    self.$key = Some($key.into_key());
                    self
                }
            )*
        }

        impl $(<$builder: Builder>)? $crate::data::Single for $table $(<$builder>)? {}

        impl $(<$builder: Builder>)? $crate::data::Table for $table $(<$builder>)? {
            const NAME: &str = $tag;

            fn spec() -> $crate::spec::Spec {
                use $crate::data::Data;
                use $crate::spec::{Absent, Key, Spec};
                let key = |name, kind, absent, doc: &'static str| Key { name, kind, absent, doc: doc.trim() };
                let keys = vec![
                    $(key(stringify!($need), <$need_type>::kind(), Absent::Refused, concat!($($need_doc),+)),)*
                    $(key(stringify!($key), <$type>::kind(), absent!($($default)?), concat!($($key_doc),+)),)*
                    $($(key(stringify!($many), <$many_type>::kind(), Absent::Allowed, concat!($($many_doc),+)),)*)?
                ];
                Spec { name: $tag, doc: concat!($($doc),+).trim(), keys }
            }

            fn read_keys(mut keys: $crate::data::Keys) -> $crate::error::Result<Self> {
                keys.refuse_others(&[$(stringify!($need),)* $(stringify!($key),)* $($(stringify!($many),)*)?])?;
                Ok(Self {
                    $($need: keys.required::<Self, _>(stringify!($need))?,)*
                    $($key: keys.optional(stringify!($key))?,)*
                    $(
                        $($many: keys.optional(stringify!($many))?.unwrap_or_default(),)*
                        $extra: Default::default(),
                    )?
                    $(builder: std::marker::PhantomData::<$builder>,)?
                    spelling: keys.spelling(),
                })
            }

            fn write_keys(&self) -> Vec<(&'static str, Option<$crate::value::Value>)> {
                use $crate::data::Data;
                vec![
                    $((stringify!($need), Some(self.$need.write())),)*
                    $((stringify!($key), self.$key.as_ref().map(Data::write)),)*
                    $($((stringify!($many), (!self.$many.is_empty()).then(|| self.$many.write())),)*)?
                ]
            }

            fn spelling(&self) -> $crate::data::Spelling {
                self.spelling
            }
        }

        #[doc(hidden)]
        impl<'a, C: Copy $(, $builder)?> $crate::located::Located<'a, $table $(<$builder>)?, C> {
            $(pub fn $need(&self) -> $crate::located::Located<'a, $need_type, C> {
                self.under(stringify!($need), &self.value.$need)
            })*
            $(located_key!($key: $type $(= $default)?);)*
            $($(pub fn $many(&self) -> $crate::located::Located<'a, $many_type, C> {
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
        pub fn $key(&self) -> Option<$crate::located::Located<'a, $type, C>> {
            self.value.$key.as_ref().map(|value| self.under(stringify!($key), value))
        }
    };
    ($key:ident: $type:ty = $default:literal) => {
        pub fn $key(&self) -> $crate::located::Located<'a, $type, C> {
            static DEFAULT: std::sync::LazyLock<$type> =
                std::sync::LazyLock::new(|| $crate::toml::default($default));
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
                    $(Self::$variant(_) => <$table as $crate::data::Table>::NAME,)+
                }
            }
        }

        impl $crate::data::Single for $typed {}

        impl $crate::data::Typed for $typed {
            fn specs() -> Vec<$crate::spec::Spec> {
                vec![$(<$table as $crate::data::Table>::spec()),+]
            }

            fn read_as(
                name: &str,
                keys: $crate::data::Keys,
            ) -> Option<$crate::error::Result<Self>> {
                use $crate::data::Table;
                match name {
                    $(<$table>::NAME => Some(<$table>::read_keys(keys).map(Self::$variant)),)+
                    _ => None,
                }
            }

            fn write_typed(&self) -> $crate::value::Value {
                match self {
                    $(Self::$variant(table) => $crate::data::write_typed(table),)+
                }
            }
        }

        typed_data!($typed);
    };
}

macro_rules! typed_data {
    ($typed:ty) => {
        impl $crate::data::Data for $typed {
            fn kind() -> $crate::spec::Kind {
                $crate::spec::Kind::Typed(
                    stringify!($typed),
                    <Self as $crate::data::Typed>::specs(),
                )
            }

            fn read(
                value: &$crate::value::Value,
                key_path: &$crate::key_path::KeyPath,
            ) -> $crate::error::Result<Self> {
                $crate::data::read_typed(value, key_path)
            }

            fn write(&self) -> $crate::value::Value {
                $crate::data::Typed::write_typed(self)
            }
        }
    };
}

/// Lets numbers, text and formulas stand for a type that holds a formula.
macro_rules! from_formulas {
    ($type:ty, $wrap:expr) => {
        from_formulas!($type, $wrap, f64, i32, u32, &str, String, &$crate::tables::Formula, $crate::tables::Formula);
    };
    ($type:ty, $wrap:expr, $($source:ty),+) => {$(
        impl From<$source> for $type {
            fn from(source: $source) -> Self {
                $wrap($crate::tables::Formula::from(source).into())
            }
        }
    )+};
}

/// Lets a key hold a [`Ref`](crate::tables::Ref) to a type: a name, or a table written in place.
macro_rules! refer_to {
    ($typed:ty, $kind:expr) => {
        impl<T: Into<$typed>> From<T> for $crate::tables::Ref<$typed> {
            fn from(inline: T) -> Self {
                Self::Inline(Box::new(inline.into()))
            }
        }

        impl $crate::data::Data for $crate::tables::Ref<$typed> {
            fn kind() -> $crate::spec::Kind {
                $kind
            }

            fn read(
                value: &$crate::value::Value,
                key_path: &$crate::key_path::KeyPath,
            ) -> $crate::error::Result<Self> {
                match value {
                    $crate::value::Value::Table(_) => {
                        <$typed>::read(value, key_path).map(Self::from)
                    }
                    _ => $crate::data::text(value, key_path).map(Self::from),
                }
            }

            fn write(&self) -> $crate::value::Value {
                match self {
                    Self::Named(name) => $crate::value::Value::Text(name.clone()),
                    // A bare `type` would be read back as a name, so it is written as a table.
                    Self::Inline(inline) => match inline.write() {
                        bare @ $crate::value::Value::Text(_) => {
                            $crate::value::Value::Table([("type".into(), bare)].into())
                        }
                        table => table,
                    },
                }
            }
        }
    };
}
