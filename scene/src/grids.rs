//! Named arrays, which formulas read like functions.

use crate::array_source::{self, ArraySource};
use crate::check::*;
use crate::description::DataGrid;
use crate::error::{Problem, Result};
use crate::formula::{Binary, Formula, Opaque};
use crate::trilinear;
use msgeo_diagnostic::Diagnostic;
use msgeo_formats::scan::{self, Calibration, Selection};
use msgeo_formats::{Error, extension, npy, packed, picture};
use msgeo_graph::{Sym, SymInt, Table};
use sdf_core::{Integer, Real, V3};
use std::array::from_fn;
use std::path::Path;
use std::rc::Rc;

const PICTURES: [&str; 6] = ["png", "jpg", "jpeg", "bmp", "exr", "hdr"];
/// The share of each channel in the luminance of linear sRGB.
const LUMINANCE: [f32; 3] = [0.2126, 0.7152, 0.0722];
/// A picture also gives its name with each of these endings to one of its channels.
const CHANNELS: [&str; 3] = ["_r", "_g", "_b"];

/// One array, with x varying fastest.
struct Values {
    size: [usize; 3],
    table: Table,
    range: [f32; 2],
    /// The Lipschitz bound, for steps of 1 between the values.
    slope: f64,
}

impl Values {
    fn new(name: &Path, size: [usize; 3], values: Vec<f32>) -> msgeo_formats::Result<Self> {
        let fail = |code, message: String, remedy: &str| {
            Err(Error::in_file(name, Diagnostic::new(code, message).remedy(remedy.to_owned())))
        };
        if let Some(at) = values.iter().position(|value| value.is_nan() || value.abs() > 1e12) {
            let [x, y, z] = [at % size[0], at / size[0] % size[1], at / (size[0] * size[1])];
            let message = format!("the value at x = {x}, y = {y}, z = {z} is {:e}", values[at]);
            return fail("non_finite_value", message, "give finite numbers no larger than 1e12");
        } else if !(1..=Table::MAX_LEN).contains(&values.len()) {
            let code = if values.is_empty() { "no_data" } else { "too_large" };
            let remedy = format!("give from 1 to {}", Table::MAX_LEN);
            return fail(code, format!("a grid cannot have {} values", values.len()), &remedy);
        }
        let range = [f32::min, f32::max].map(|pick| values.iter().copied().fold(values[0], pick));
        let slope = trilinear::steepest(size, [1.0; 3], &values);
        Ok(Self { size, range, slope, table: Table::new(values).expect("its length was checked") })
    }

    fn of_array(name: &Path, array: npy::Array) -> msgeo_formats::Result<Self> {
        if !(1..=3).contains(&array.shape.len()) {
            let fault = Diagnostic::new(
                "shape_mismatch",
                format!("the array's shape is {:?}", array.shape),
            );
            return Err(Error::in_file(name, fault.remedy("give one of (z, y, x), (y, x) or (x)")));
        }
        let size = from_fn(|axis| array.shape.iter().rev().nth(axis).copied().unwrap_or(1));
        Self::new(name, size, array.data.iter().map(|value| *value as f32).collect())
    }
}

/// What a file holds: its values, and for a picture then its three channels.
struct Contents(Vec<Values>, Option<Calibration>);

fn read(path: &Path, selection: Selection) -> msgeo_formats::Result<Contents> {
    let is_whole = selection.array.is_none() && selection.channel.is_none();
    if is_whole && extension(path) == "npy" {
        Ok(Contents(vec![Values::of_array(path, npy::read(path)?)?], None))
    } else if is_whole && PICTURES.contains(&&*extension(path)) {
        let picture::Picture { width, height, data, .. } = picture::read(path)?;
        let mixed = |weights: [f32; 3]| {
            // A picture's top row comes first, and y is up.
            let pixels = data.as_chunks::<3>().0.chunks(width).rev().flatten();
            let values = pixels.map(|pixel| (0..3).map(|at| weights[at] * pixel[at]).sum());
            Values::new(path, [width, height, 1], values.collect())
        };
        let mixes = [LUMINANCE, [1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]];
        Ok(Contents(mixes.into_iter().map(mixed).collect::<msgeo_formats::Result<_>>()?, None))
    } else {
        let scan = scan::read_part(path, selection)?;
        let values = (0..scan.size()[2]).flat_map(|z| scan.slice(z, None)).take(Table::MAX_LEN + 1);
        Ok(Contents(
            vec![Values::new(path, scan.size(), values.collect())?],
            scan.calibration().cloned(),
        ))
    }
}

/// Each name that a grid gives to formulas, with its value at x, y and z.
pub(crate) fn formulas(table: &At<DataGrid>) -> Result<Vec<(String, Formula)>> {
    let selection = array_source::selection(table.array(), table.channel())?;
    let source = ArraySource::new(table, table.path(), table.data())?;
    if table.data().is_some() && (selection.array.is_some() || selection.channel.is_some()) {
        let problem = Problem::new("`array` and `channel` are for a file", "remove them");
        return Err(table.locate(problem));
    }
    let contents = source.load(
        &format!("grid {selection:?}"),
        |path| read(path, selection),
        |text| {
            Ok(Contents(vec![Values::of_array("<array>".as_ref(), packed::to_array(text)?)?], None))
        },
    )?;
    let (counts, spacing) =
        (contents.0[0].size, array_source::spacing(contents.1.as_ref(), table.scope()));
    let sides = match table.size() {
        Some(size) => size.lengths()?.to_array(),
        None => from_fn(|axis| Sym::from(counts[axis] as f64 * spacing[axis])),
    };
    let centre = table.center().vector()?.to_array();
    let place: [Formula; 3] = from_fn(|axis| match counts[axis] as f64 {
        1.0 => 0.0.into(),
        count => {
            (Formula::axes()[axis].clone() - centre[axis]) * (Sym::from(count) / sides[axis])
                + (count - 1.0) / 2.0
        }
    });
    let formula = |values: &Values| {
        let (size, table, [low, high]) =
            (values.size, values.table.clone(), values.range.map(f64::from));
        let [width, height, _] = size.map(|side| SymInt::constant(side as i32));
        let function = Rc::new(move |place: V3<Sym>| {
            trilinear::interpolate(size, place, |index| {
                let [x, y, z] = index.map(Sym::to_small_int);
                table.read((z * height + y) * width + x)
            })
        });
        // The clamp changes no value, but it tells the checks on a key what its range is.
        let value = Formula::opaque(Opaque { function, slope: values.slope }, place.clone());
        value.combine(Binary::Max, low).combine(Binary::Min, high)
    };
    let names = [""].into_iter().chain(CHANNELS).map(|ending| format!("{}{ending}", table.name()));
    Ok(names.zip(contents.0.iter().map(formula)).collect())
}
