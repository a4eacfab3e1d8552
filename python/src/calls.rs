//! One function for each of [`msgeo`]'s calls. Reports cross as JSON, and arrays in C order.

use crate::errors::{bad_input, exception};
use crate::options;
use crate::scene::Scene;
use crate::work::{self, lock, quickly, run};
use msgeo::{
    Data, Diagnostic, FitOptions, MeasureOptions, Photo, Picture, Quantity, Renderer, Rendering,
    Samples, Scan, ScanOptions, ScanSource, SimulateOptions, Subject, Target, gallery,
};
use numpy::{
    IntoPyArray, PyArray1, PyArrayDyn, PyArrayMethods, PyReadonlyArrayDyn, PyUntypedArrayMethods,
};
use pyo3::prelude::*;
use pyo3::types::PyDict;
use std::ffi::OsString;
use std::path::PathBuf;
use std::sync::Mutex;

type Array<'py, T> = Bound<'py, PyArrayDyn<T>>;
type Keywords<'a, 'py> = &'a Bound<'py, PyDict>;
/// See [`work::run`].
type Listener<'a, 'py> = &'a Bound<'py, PyAny>;

/// Up to this many points are evaluated sooner than a thread can start.
const FEW_POINTS: usize = 4096;

/// The latest render's device and shaders, with the process that they belong to.
static RENDERER: Mutex<Option<(u32, Renderer)>> = Mutex::new(None);

fn with_renderer<T>(work: impl FnOnce(&mut Renderer) -> msgeo::Result<T>) -> msgeo::Result<T> {
    let kept = lock(&RENDERER).take();
    let mut renderer = match kept {
        Some((process, renderer)) if process == std::process::id() => renderer,
        // A fork has none of the driver's threads, so it cannot even close the device.
        inherited => {
            std::mem::forget(inherited);
            Renderer::new()
        }
    };
    let outcome = work(&mut renderer);
    // The device may have been lost.
    if outcome.as_ref().err().is_none_or(|error| error.kind() != msgeo::ErrorKind::Other) {
        let _earlier = lock(&RENDERER).replace((std::process::id(), renderer));
    }
    outcome
}

fn array<'py, T: numpy::Element>(
    py: Python<'py>,
    values: Vec<T>,
    shape: &[usize],
) -> PyResult<Array<'py, T>> {
    values.into_pyarray(py).reshape(shape)
}

/// The values, the PNG if it is wanted, and the report.
type Rendered<'py> = (Array<'py, f32>, Option<Vec<u8>>, String);

fn rendered(py: Python, rendering: Rendering, png: Option<Vec<u8>>) -> PyResult<Rendered> {
    let (report, Picture { width, height, channels, data }) =
        (rendering.report.to_json(), rendering.picture);
    let shape = [height, width, channels];
    Ok((array(py, data, &shape[..if channels == 1 { 2 } else { 3 }])?, png, report.to_string()))
}

#[pyfunction]
pub(crate) fn render<'py>(
    scene: &Scene,
    keywords: Keywords,
    as_png: bool,
    listener: Listener<'_, 'py>,
) -> PyResult<Rendered<'py>> {
    let (scene, options) = (scene.0.clone(), options::read(keywords)?);
    let (png, rendering) = run(listener, move |monitor| {
        let rendering = with_renderer(|renderer| renderer.render(&scene, &options, monitor))?;
        Ok((as_png.then(|| rendering.to_png()).transpose()?, rendering))
    })?;
    rendered(listener.py(), rendering, png)
}

#[pyfunction]
pub(crate) fn render_to(
    scene: &Scene,
    path: PathBuf,
    keywords: Keywords,
    listener: Listener,
) -> PyResult<String> {
    let (scene, options) = (scene.0.clone(), options::read(keywords)?);
    let report = run(listener, move |monitor| {
        with_renderer(|renderer| renderer.render_to(&scene, path, &options, monitor))
    });
    Ok(report?.to_json().to_string())
}

#[pyfunction]
pub(crate) fn merge<'py>(
    shards: Vec<PathBuf>,
    keywords: Keywords,
    listener: Listener<'_, 'py>,
) -> PyResult<Array<'py, f32>> {
    let options = options::read(keywords)?;
    let rendering = run(listener, move |monitor| msgeo::merge(&shards, &options, monitor))?;
    Ok(rendered(listener.py(), rendering, None)?.0)
}

#[pyfunction]
pub(crate) fn evaluate<'py>(
    scene: &Scene,
    points: PyReadonlyArrayDyn<f64>,
    field: Option<String>,
    distance: bool,
    listener: Listener<'_, 'py>,
) -> PyResult<Bound<'py, PyArray1<f64>>> {
    let (scene, points) = (scene.0.clone(), points.as_slice()?.as_chunks().0.to_vec());
    let (py, is_quick) = (listener.py(), points.len() <= FEW_POINTS);
    let work = move |monitor: &work::Inbox| {
        let target = field.as_deref().map_or(Target::Solid, Target::Field);
        let quantity = if distance { Quantity::Distance } else { Quantity::Value };
        msgeo::evaluate(&scene, target, quantity, &points, monitor)
    };
    let values = match is_quick {
        true => quickly(py, || work(&work::Inbox::default()))?.map_err(exception),
        false => run(listener, work),
    };
    Ok(values?.into_pyarray(py))
}

/// Of the keywords, only `columns` counts.
#[pyfunction]
pub(crate) fn find_columns(
    titles: Vec<String>,
    wanted: Vec<String>,
    scene: Option<&Scene>,
    keywords: Keywords,
    listener: Listener,
) -> PyResult<Vec<(usize, f64)>> {
    let named = options::read::<FitOptions>(keywords)?.columns.unwrap_or_default();
    let scene = scene.map(|scene| scene.0.clone());
    run(listener, move |monitor| {
        let wanted = Vec::from_iter(wanted.iter().map(String::as_str));
        msgeo::find_columns(&titles, &wanted, &named, scene.as_ref(), monitor)
    })
}

#[pyfunction]
pub(crate) fn voxels<'py>(
    scene: &Scene,
    keywords: Keywords,
    listener: Listener<'_, 'py>,
) -> PyResult<Array<'py, u8>> {
    let (scene, options) = (scene.0.clone(), options::read(keywords)?);
    let volume = run(listener, move |monitor| msgeo::voxels(&scene, &options, monitor))?;
    let [x, y, z] = volume.size();
    array(listener.py(), volume.into_voxels(), &[z, y, x])
}

#[pyfunction]
pub(crate) fn labels<'py>(
    scene: &Scene,
    keywords: Keywords,
    listener: Listener<'_, 'py>,
) -> PyResult<Array<'py, u32>> {
    let (scene, options) = (scene.0.clone(), options::read(keywords)?);
    let ([x, y, z], labels) =
        run(listener, move |monitor| msgeo::labels(&scene, &options, monitor))?;
    array(listener.py(), labels, &[z, y, x])
}

#[pyfunction]
pub(crate) fn mesh<'py>(
    scene: &Scene,
    keywords: Keywords,
    listener: Listener<'_, 'py>,
) -> PyResult<(Array<'py, f32>, Array<'py, u32>)> {
    let (py, scene, options) = (listener.py(), scene.0.clone(), options::read(keywords)?);
    let mesh = run(listener, move |monitor| msgeo::mesh(&scene, &options, monitor))?;
    let (vertices, faces) = ([mesh.vertices.len(), 3], [mesh.triangles.len(), 3]);
    Ok((
        array(py, mesh.vertices.into_flattened(), &vertices)?,
        array(py, mesh.triangles.into_flattened(), &faces)?,
    ))
}

#[pyfunction]
pub(crate) fn export(
    scene: &Scene,
    path: PathBuf,
    keywords: Keywords,
    listener: Listener,
) -> PyResult<String> {
    let (scene, options) = (scene.0.clone(), options::read(keywords)?);
    Ok(run(listener, move |monitor| msgeo::export(&scene, path, &options, monitor))?
        .to_json()
        .to_string())
}

#[pyfunction]
pub(crate) fn particles<'py>(
    scene: &Scene,
    listener: Listener<'_, 'py>,
) -> PyResult<(Vec<String>, Bound<'py, PyArray1<f64>>)> {
    let scene = scene.0.clone();
    let (names, values) = run(listener, move |monitor| msgeo::particles(&scene, monitor))?;
    Ok((names, values.into_pyarray(listener.py())))
}

#[pyfunction]
pub(crate) fn optics(scene: &Scene, keywords: Keywords, listener: Listener) -> PyResult<String> {
    let (scene, options) = (scene.0.clone(), options::read(keywords)?);
    let optics = run(listener, move |monitor| msgeo::optics(&scene, &options, monitor))?;
    Ok(optics.to_json().to_string())
}

/// A path, or an array's shape, the name of its type, and its bytes.
#[derive(FromPyObject)]
enum ScanArgument<'py> {
    Array(Vec<usize>, String, PyReadonlyArrayDyn<'py, u8>),
    File(PathBuf),
}

impl ScanArgument<'_> {
    /// Converting an array is slow, so it is left for the worker thread. This uses up the options
    /// that select a channel, a frame or an array.
    fn source(
        self,
        options: &mut ScanOptions,
    ) -> PyResult<Box<dyn FnOnce() -> msgeo::Result<ScanSource> + Send>> {
        Ok(match self {
            Self::File(path) => Box::new(|| Ok(ScanSource::File(path))),
            Self::Array(shape, dtype, bytes) => {
                let unknown = |remedy| bad_input(Diagnostic::new("invalid_array", remedy));
                let (dtype, bytes) = (dtype.parse().map_err(unknown)?, bytes.to_vec()?);
                let selection = options.selection();
                (options.channel, options.frame, options.array) = Default::default();
                Box::new(move || {
                    Ok(Scan::of_array(
                        ScanSource::NO_FILE.as_ref(),
                        &shape,
                        dtype,
                        &bytes,
                        selection,
                    )?
                    .into())
                })
            }
        })
    }
}

#[pyfunction]
pub(crate) fn measure(
    subject: &Bound<PyAny>,
    keywords: Keywords,
    listener: Listener,
) -> PyResult<String> {
    let mut options: MeasureOptions = options::read(keywords)?;
    let subject = subject_of(subject, &mut options.scan)?;
    let measured = run(listener, move |monitor| msgeo::measure(subject()?, &options, monitor));
    Ok(measured?.to_json().to_string())
}

/// A scene, or else a [`ScanArgument`].
fn subject_of(
    subject: &Bound<PyAny>,
    options: &mut ScanOptions,
) -> PyResult<Box<dyn FnOnce() -> msgeo::Result<Subject> + Send>> {
    if let Ok(scene) = subject.cast::<Scene>() {
        let subject = Subject::from(&scene.get().0);
        return Ok(Box::new(|| Ok(subject)));
    }
    let source = subject.extract::<ScanArgument>()?.source(options)?;
    Ok(Box::new(|| source().map(Subject::from)))
}

/// The report, and the fields by name if they are wanted.
#[pyfunction]
pub(crate) fn simulate<'py>(
    subject: &Bound<PyAny>,
    keywords: Keywords,
    with_fields: bool,
    listener: Listener<'_, 'py>,
) -> PyResult<(String, Bound<'py, PyDict>)> {
    let mut options = options::read::<SimulateOptions>(keywords)?.keep_fields(with_fields);
    let subject = subject_of(subject, &mut options.scan)?;
    let simulated = run(listener, move |monitor| msgeo::simulate(subject()?, &options, monitor))?;
    let (py, report, [x, y, z]) = (listener.py(), simulated.to_json(), simulated.volume().size());
    let fields = PyDict::new(py);
    if with_fields {
        fields.set_item("phase", array(py, simulated.volume().labels().to_vec(), &[z, y, x])?)?;
    }
    for field in simulated.properties.into_iter().flat_map(|it| it.solution.fields) {
        let shape = &[z, y, x, field.components][..if field.components > 1 { 4 } else { 3 }];
        fields.set_item(field.name, array(py, field.values, shape)?)?;
    }
    Ok((report.to_string(), fields))
}

#[pyfunction]
pub(crate) fn scene_of_scan(
    scan: &Bound<PyAny>,
    keywords: Keywords,
    listener: Listener,
) -> PyResult<Scene> {
    let mut options: ScanOptions = options::read(keywords)?;
    let source = scan.extract::<ScanArgument>()?.source(&mut options)?;
    run(listener, move |monitor| msgeo::scene_of_scan(source()?, &options, monitor)).map(Scene)
}

#[pyfunction]
pub(crate) fn sample<'py>(
    scene: &Scene,
    keywords: Keywords,
    listener: Listener<'_, 'py>,
) -> PyResult<Array<'py, f64>> {
    let (scene, options) = (scene.0.clone(), options::read(keywords)?);
    let samples = run(listener, move |_| msgeo::sample(&scene, &options))?;
    let rows = samples
        .points()
        .iter()
        .zip(samples.values())
        .flat_map(|(&[x, y, z], &value)| [x, y, z, value]);
    array(listener.py(), rows.collect(), &[samples.values().len(), 4])
}

/// The scene, the JSON report, the history and the runners-up.
type FitResult = (Scene, String, Vec<[f64; 2]>, Vec<(String, Scene)>);

/// `kind` is `samples`, `image` or `scan`, with a path or an array, or `targets`, with their names
/// and values.
#[pyfunction]
pub(crate) fn fit(
    kind: &str,
    data: &Bound<PyAny>,
    model: Option<&Scene>,
    keywords: Keywords,
    listener: Listener,
) -> PyResult<FitResult> {
    let (model, mut options) =
        (model.map(|model| model.0.clone()), options::read::<FitOptions>(keywords)?);
    let ready = |data| Box::new(|| Ok(data));
    let data: Box<dyn FnOnce() -> msgeo::Result<Data> + Send> =
        match (kind, data.extract::<PathBuf>()) {
            ("targets", _) => ready(Data::Targets(data.extract()?)),
            ("samples", Ok(path)) => ready(Data::SamplesFile(path)),
            ("image", Ok(path)) => ready(Data::ImageFile(path)),
            ("samples", _) => {
                let rows = data.extract::<PyReadonlyArrayDyn<f64>>()?.to_vec()?;
                Box::new(move || Ok(Data::Samples(Samples::from_rows(rows.as_chunks().0)?)))
            }
            ("image", _) => {
                let (pixels, is_tone_mapped): (PyReadonlyArrayDyn<f32>, bool) = data.extract()?;
                let size = [pixels.shape()[1], pixels.shape()[0]];
                ready(Data::Image(Photo::new(size, pixels.to_vec()?, is_tone_mapped)))
            }
            _ => {
                let source = data.extract::<ScanArgument>()?.source(&mut options.scan)?;
                Box::new(|| source().map(Data::Scan))
            }
        };
    let fitted =
        run(listener, move |monitor| msgeo::fit(data()?, model.as_ref(), &options, monitor))?;
    let report = fitted.to_json().to_string();
    let runners_up = fitted.runners_up.into_iter().map(|(name, scene)| (name, Scene(scene)));
    Ok((Scene(fitted.scene), report, fitted.history, runners_up.collect()))
}

#[pyfunction]
pub(crate) fn examples() -> Vec<(&'static str, &'static str)> {
    gallery::list().collect()
}

#[pyfunction]
pub(crate) fn example(name: &str, path: Option<PathBuf>) -> PyResult<PathBuf> {
    gallery::write(name, path.as_deref()).map_err(exception)
}

#[pyfunction]
pub(crate) fn doctor(py: Python) -> String {
    let diagnosis = py.detach(msgeo::doctor);
    diagnosis.report + &diagnosis.fault.map(|fault| format!("\n\n{fault}")).unwrap_or_default()
}

#[pyfunction]
pub(crate) fn lavapipe_environment() -> Vec<(&'static str, OsString)> {
    msgeo::lavapipe_environment()
}

#[pyfunction]
pub(crate) fn command_environment(words: Vec<OsString>) -> Vec<(&'static str, OsString)> {
    msgeo_vk::environment(words)
}

#[pyfunction]
pub(crate) fn main(py: Python, words: Vec<OsString>) -> PyResult<u8> {
    quickly(py, || msgeo_vk::run(words))
}

#[pyfunction]
pub(crate) fn benchmark(keywords: Keywords, listener: Listener) -> PyResult<String> {
    let options = options::read(keywords)?;
    let report = run(listener, move |monitor| msgeo::benchmark(&options, monitor))?;
    Ok(report.to_string())
}
