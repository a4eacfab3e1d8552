//! A call's keyword arguments, as its options.

use crate::work::refuse;
use msgeo::{
    Aov, Architecture, Backend, Crop, ExportOptions, Filter, FitOptions, LabelKind, Layout, Loss,
    Mask, MeasureOptions, MergeOptions, OpticsOptions, Optimizer, Phase, RawType, RenderOptions,
    SampleOptions, ScanOptions, Shade, Shard, Statistic, Stepping, ToneMap, Transport, Unit,
    Volume,
};
use pyo3::prelude::*;
use pyo3::types::PyDict;
use std::path::PathBuf;
use std::time::Duration;

/// What an option can be. The error is the remedy.
trait Keyword: Sized {
    fn read(value: &Bound<PyAny>) -> Result<Self, String>;
}

impl<T: Keyword> Keyword for Option<T> {
    fn read(value: &Bound<PyAny>) -> Result<Self, String> {
        T::read(value).map(Some)
    }
}

impl<T: Keyword> Keyword for Vec<T> {
    fn read(value: &Bound<PyAny>) -> Result<Self, String> {
        let items = value.try_iter().map_err(|_| "give a list")?;
        items.map(|item| T::read(&item.map_err(|it| it.to_string())?)).collect()
    }
}

/// A name or a path, or an array's size along x, y and z and its bytes.
impl Keyword for Mask {
    fn read(value: &Bound<PyAny>) -> Result<Self, String> {
        if let Ok((size, voxels)) = value.extract::<([usize; 3], Vec<u8>)>() {
            return Volume::new(size, [1.0; 3], voxels)
                .map(Self::Voxels)
                .map_err(|it| it.to_string());
        }
        String::read(value)
            .and_then(|text| text.parse())
            .or_else(|_| PathBuf::read(value).map(Self::File))
    }
}

macro_rules! plain {
    ($($type:ty => $remedy:literal,)*) => {$(
        impl Keyword for $type {
            fn read(value: &Bound<PyAny>) -> Result<Self, String> {
                value.extract().map_err(|_| $remedy.into())
            }
        }
    )*};
}

plain! {
    bool => "give True or False",
    u32 => "give a whole number, not negative and below 2^32",
    u64 => "give a whole number, 0 or more",
    usize => "give a whole number, 0 or more",
    f64 => "give a number",
    String => "give text",
    PathBuf => "give a path",
    [u32; 2] => "give two whole numbers, like (800, 600)",
    [usize; 3] => "give three whole numbers, like (512, 512, 200)",
    [f64; 3] => "give three numbers",
}

macro_rules! words {
    ($($type:ty),*) => {$(
        impl Keyword for $type {
            fn read(value: &Bound<PyAny>) -> Result<Self, String> {
                String::read(value)?.parse().map_err(String::from)
            }
        }
    )*};
}

words!(
    Aov,
    Architecture,
    Crop,
    Filter,
    Statistic,
    LabelKind,
    Layout,
    Loss,
    Optimizer,
    Phase,
    RawType,
    Shade,
    Stepping,
    ToneMap,
    Transport,
    Unit
);

impl Keyword for Duration {
    fn read(value: &Bound<PyAny>) -> Result<Self, String> {
        let seconds = Some(f64::read(value)?).filter(|seconds| *seconds > 0.0);
        let seconds = seconds.ok_or("give a number of seconds above 0")?;
        Ok(Self::from_secs_f64(seconds.clamp(1e-6, 1e12)))
    }
}

impl Keyword for Shard {
    fn read(value: &Bound<PyAny>) -> Result<Self, String> {
        let shard =
            value.extract().ok().and_then(|[index, count]: [u32; 2]| Self::new(index, count));
        shard.ok_or("give it like (0, 8); the first runs from 0 to one less than the second".into())
    }
}

/// `None` is `auto`.
struct Choice(Option<Backend>);

impl Keyword for Choice {
    fn read(value: &Bound<PyAny>) -> Result<Self, String> {
        let name = String::read(value)?;
        let named = [Backend::RayTracing, Backend::Compute]
            .into_iter()
            .find(|it| msgeo::backend_name(*it) == name);
        if named.is_some() || name == "auto" {
            Ok(Self(named))
        } else {
            Err("use auto, rt or compute".into())
        }
    }
}

/// Sets an option, unless its keyword is absent or `None`.
fn set<T: Keyword>(option: &mut T, given: &Bound<PyDict>, name: &str) -> PyResult<()> {
    if let Some(value) = given.get_item(name)?.filter(|value| !value.is_none()) {
        *option = T::read(&value).map_err(|remedy| {
            refuse(format!("the `{name}` option cannot be {value:?}; {remedy}"))
        })?;
    }
    Ok(())
}

fn backend(given: &Bound<PyDict>) -> PyResult<Option<Backend>> {
    let mut choice = Choice(None);
    set(&mut choice, given, "backend").map(|()| choice.0)
}

macro_rules! options {
    ($($function:ident -> $type:ty { $($name:ident)* } $($nested:ident)*;)*) => {$(
        pub(crate) fn $function(given: &Bound<PyDict>) -> PyResult<$type> {
            let mut options = <$type>::new();
            $(set(&mut options.$name, given, stringify!($name))?;)*
            $(options.$nested = $nested(given)?;)*
            Ok(options)
        }
    )*};
}

options! {
    render -> RenderOptions {
        size spp max_depth transport seed stepping aov exposure tone_map time_limit shard zoom frames
        device denoise electron layers resume turntable
    } backend;
    merge -> MergeOptions { exposure tone_map output denoise layers };
    export -> ExportOptions { voxel phase simplify labels drop_crumbs bevel };
    scan -> ScanOptions {
        voxel unit crop mask inset flatten filter passes phases threshold thresholds solid solid_phases
        channel frame array shape dtype
    };
    measure -> MeasureOptions { plot only } scan;
    optics -> OpticsOptions { object at thickness plot mitsuba pbrt };
    sample -> SampleOptions { count radius noise field output layout seed };
    fit -> FitOptions {
        time_limit output report field device optimizer loss seed pose in_place
        pixel fixed_camera network width layers steps
    } backend scan;
}
