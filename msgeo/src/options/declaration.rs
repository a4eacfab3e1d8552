//! The `options!` macro, and the declarations that it makes.

use super::input::Input;
use super::metadata::Metadata;
use super::parse::Parsed;
use super::types::ValueType;
use crate::Result;

/// Declares a struct of options. Each field gets a setter, a flag and a Python keyword:
///
/// ```text
/// /// How many frames a sequence has.
/// #[default = "36"]
/// #[option(value_name = "N", heading = "Sequences")]
/// frames: Option<u32> = count(10_000),
/// ```
///
/// The comment is the help in all three places. `default` says in words what happens without the
/// option, and the keys of `option` are the fields of [`Metadata`]; both lines may be left out.
/// After the `=` comes a value type from [`types`](super::types), or [`Included`] or [`RustOnly`].
macro_rules! options {
    (
        $(#[doc = $doc:literal])+
        $options:ident {$(
            $(#[doc = $help:literal])+
            $(#[default = $default:literal])?
            $(#[option($($key:ident = $value:expr),+)])?
            $name:ident: $type:ident $(<$inner:tt>)? = $value_type:expr,
        )+}
    ) => {
        $(#[doc = $doc])+
        #[derive(Clone, Debug, Default)]
        #[non_exhaustive]
        pub struct $options {$(
            $(#[doc = $help])+
            $(#[doc = concat!(" Default: ", $default, ".")])?
            pub $name: $type $(<$inner>)?,
        )+}

        impl $options {
            /// The defaults.
            pub fn new() -> Self {
                Self::default()
            }

            $(setter! {
                $(#[doc = $help])+
                $(#[doc = concat!(" Default: ", $default, ".")])?
                $name: $type $(<$inner>)?
            })+
        }

        impl $crate::options::Options for $options {
            fn declarations() -> Vec<$crate::options::Declaration<Self>> {
                use $crate::options::{Declare, Metadata};
                let each = [$({
                    let metadata = Metadata {
                        name: stringify!($name),
                        help: concat!($($help),+).trim().into(),
                        $(default: Some($default),)?
                        $($($key: $value.into(),)+)?
                        ..Metadata::default()
                    };
                    $value_type.declare(metadata, |it: &Self| &it.$name, |it| &mut it.$name)
                }),+];
                each.into_iter().flatten().collect()
            }
        }
    };
}

/// The setter of an `Option` takes the value itself, and that of a text or a path also takes `&str`.
macro_rules! setter {
    ($(#[$doc:meta])+ $name:ident: Option<String>) => {
        setter!($(#[$doc])+ $name(impl Into<String>) = Some($name.into()));
    };
    ($(#[$doc:meta])+ $name:ident: Option<PathBuf>) => {
        setter!($(#[$doc])+ $name(impl Into<PathBuf>) = Some($name.into()));
    };
    ($(#[$doc:meta])+ $name:ident: Option<$type:ty>) => {
        setter!($(#[$doc])+ $name($type) = Some($name));
    };
    ($(#[$doc:meta])+ $name:ident: $type:ty) => {
        setter!($(#[$doc])+ $name($type) = $name);
    };
    ($(#[$doc:meta])+ $name:ident($argument:ty) = $value:expr) => {
        $(#[$doc])+
        #[must_use]
        pub fn $name(mut self, $name: $argument) -> Self {
            self.$name = $value;
            self
        }
    };
}

/// A struct that `options!` declared.
pub trait Options: Default + 'static {
    fn declarations() -> Vec<Declaration<Self>>;

    fn metadata() -> Vec<Metadata> {
        Self::declarations().into_iter().map(|option| option.metadata).collect()
    }

    /// Sets the option of that name. The error says what to give instead.
    fn set_by_name(&mut self, name: &str, input: Input) -> Parsed<()> {
        let option = Self::declarations().into_iter().find(|option| option.metadata.name == name);
        option.ok_or("there is no such option")?.set(self, input)
    }

    /// Checks each value against the range of its declared type.
    fn check_ranges(&self) -> Result<()> {
        Self::declarations().iter().try_for_each(|option| (option.check)(self))
    }
}

type Setter<O> = Box<dyn Fn(&mut O, Input) -> Parsed<()>>;
type RangeCheck<O> = Box<dyn Fn(&O) -> Result<()>>;

/// One option of the struct `O`.
pub struct Declaration<O> {
    pub metadata: Metadata,
    set: Setter<O>,
    check: RangeCheck<O>,
}

impl<O> Declaration<O> {
    /// The error says what to give instead.
    pub fn set(&self, options: &mut O, input: Input) -> Parsed<()> {
        (self.set)(options, input)
    }
}

/// What may follow the `=` of a field of type `F` in the struct `O`.
pub(crate) trait Declare<O, F> {
    fn declare(
        self,
        metadata: Metadata,
        field: fn(&O) -> &F,
        field_mut: fn(&mut O) -> &mut F,
    ) -> Vec<Declaration<O>>;
}

/// The field's type is `T` or `Option<T>`.
impl<O: 'static, F: From<T> + 'static, T: 'static> Declare<O, F> for ValueType<T>
where
    for<'a> Option<&'a T>: From<&'a F>,
{
    fn declare(
        self,
        metadata: Metadata,
        field: fn(&O) -> &F,
        field_mut: fn(&mut O) -> &mut F,
    ) -> Vec<Declaration<O>> {
        let (name, check) = (metadata.name, self.check.clone());
        let check = move |options: &O| {
            Option::<&T>::from(field(options)).map_or(Ok(()), |value| check(name, value))
        };
        let store = move |options: &mut O, value: T| *field_mut(options) = F::from(value);
        vec![Declaration { check: Box::new(check), ..self.declaration(metadata, store) }]
    }
}

impl<T: 'static> ValueType<T> {
    /// For one flag that stands for several fields. The call must then check their ranges itself.
    pub(crate) fn stored_by<O>(self, store: fn(&mut O, T)) -> Stored<O, T> {
        Stored { value_type: self, store }
    }

    fn declaration<O>(
        self,
        metadata: Metadata,
        store: impl Fn(&mut O, T) + 'static,
    ) -> Declaration<O> {
        let (syntax, python_type) = (self.syntax.clone(), self.python_type.clone());
        Declaration {
            metadata: Metadata { syntax, python_type, ..metadata },
            set: Box::new(move |options, input| self.read(input).map(|it| store(options, it))),
            check: Box::new(|_| Ok(())),
        }
    }
}

/// See [`ValueType::stored_by`].
pub(crate) struct Stored<O, T> {
    value_type: ValueType<T>,
    store: fn(&mut O, T),
}

impl<O: 'static, F, T: 'static> Declare<O, F> for Stored<O, T> {
    fn declare(
        self,
        metadata: Metadata,
        _: fn(&O) -> &F,
        _: fn(&mut O) -> &mut F,
    ) -> Vec<Declaration<O>> {
        vec![self.value_type.declaration(metadata, self.store)]
    }
}

/// A field with no flag and no keyword of its own, because another option's value sets it.
pub(crate) struct RustOnly;

impl<O, F> Declare<O, F> for RustOnly {
    fn declare(self, _: Metadata, _: fn(&O) -> &F, _: fn(&mut O) -> &mut F) -> Vec<Declaration<O>> {
        Vec::new()
    }
}

/// A field that is itself a struct of options. They take the field's `heading` and `only_in`.
pub(crate) struct Included;

impl<O: 'static, F: Options> Declare<O, F> for Included {
    fn declare(
        self,
        Metadata { heading, only_in, .. }: Metadata,
        field: fn(&O) -> &F,
        field_mut: fn(&mut O) -> &mut F,
    ) -> Vec<Declaration<O>> {
        let include = |Declaration { metadata, set, check }: Declaration<F>| Declaration {
            metadata: Metadata { heading, only_in: only_in.clone(), ..metadata },
            set: Box::new(move |options, input| set(field_mut(options), input)),
            check: Box::new(move |options| check(field(options))),
        };
        F::declarations().into_iter().map(include).collect()
    }
}
