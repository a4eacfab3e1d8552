//! Small pictures, traced under the validation layer.

use std::ops::ControlFlow;
use std::sync::OnceLock;

use glam::DVec3;
use msgeo_scene::{Camera, Scene, Stepping, Transport};
use sdf_gpu::host::Specialised;
use sdf_gpu::plan::Viewpoint;
use tracer_vk::{Backend, Device, Film, Job, Tracer, View};

/// Both back ends.
pub const BACKENDS: [Backend; 2] = [Backend::Compute, Backend::RayTracing];

/// The shared device for a back end. Any complaint from the validation layer is an error.
pub fn device(backend: Backend) -> &'static Device {
    static DEVICES: [OnceLock<Device>; 2] = [const { OnceLock::new() }; 2];
    DEVICES[usize::from(backend == Backend::RayTracing)].get_or_init(|| {
        Device::open_validated(None, Some(backend)).unwrap_or_else(|error| panic!("{error}"))
    })
}

/// A scene compiled once, for any number of cameras.
pub struct Studio {
    specialised: Specialised,
    tracer: Tracer,
    /// The most segments in a path; at first the scene's.
    pub max_depth: u32,
    /// The cutting plane, for a studio made by [`Self::cutting`].
    pub cut: Option<[f64; 4]>,
}

impl Studio {
    /// With the default stepping.
    pub fn new(scene: &Scene, backend: Backend) -> Self {
        Self::stepping(scene, backend, Stepping::Auto)
    }

    /// With a chosen stepping.
    pub fn stepping(scene: &Scene, backend: Backend, stepping: Stepping) -> Self {
        Self::compile(scene, device(backend), stepping, scene.settings().transport, false)
    }

    /// With exact transport, whatever the scene says.
    pub fn exact(scene: &Scene, backend: Backend) -> Self {
        Self::compile(scene, device(backend), Stepping::Auto, Transport::Exact, false)
    }

    /// With room for a cutting plane.
    pub fn cutting(scene: &Scene, backend: Backend) -> Self {
        Self::compile(scene, device(backend), Stepping::Auto, scene.settings().transport, true)
    }

    fn compile(
        scene: &Scene,
        device: &Device,
        stepping: Stepping,
        transport: Transport,
        cutting: bool,
    ) -> Self {
        let specialised =
            Specialised::new(scene, device.backend(), stepping, transport, cutting).unwrap();
        let package = specialised.package(&Viewpoint { camera: scene.camera(1.0), cut: None });
        let tracer = Tracer::new(device, &package).unwrap_or_else(|e| panic!("{e}"));
        Self { specialised, tracer, max_depth: scene.settings().max_depth, cut: None }
    }

    /// On a device of the caller's, with the scene's own settings.
    pub fn on(scene: &Scene, device: &Device) -> Self {
        let (stepping, transport) = (scene.settings().stepping, scene.settings().transport);
        Self::compile(scene, device, stepping, transport, false)
    }

    /// The transport, as resolved.
    pub fn transport(&self) -> &str {
        self.specialised.transport()
    }

    /// The GLSL of its first stage.
    pub fn source(&self) -> String {
        let viewpoint = Viewpoint { camera: aimed(DVec3::Z, DVec3::ZERO, 30.0), cut: None };
        self.specialised.package(&viewpoint).shaders[0].source.clone()
    }

    /// A square picture.
    pub fn film(&mut self, camera: Camera, view: View, side: u32, samples: u32) -> Film {
        let viewpoint = Viewpoint { camera, cut: self.cut };
        self.tracer.update(&self.specialised.package(&viewpoint)).unwrap();
        let mut film = Film::new([side; 2], view).unwrap();
        let job = Job { seed: 1, max_depth: self.max_depth, samples: 0..samples };
        self.tracer.trace(&mut film, &job, |_| ControlFlow::Continue(())).unwrap();
        film
    }

    /// Each pixel's depth, 0 for a miss.
    pub fn depths(&mut self, camera: Camera, side: u32) -> Vec<f64> {
        let film = self.film(camera, View::Depth, side, 1);
        assert_eq!(film.statistics().exhausted_rays, 0, "rays ran out of steps");
        film.into_mean().into_iter().step_by(3).map(f64::from).collect()
    }

    /// The colour that arrives along one ray, from 64 times `samples` paths.
    pub fn radiance(
        &mut self,
        from: impl Into<DVec3>,
        to: impl Into<DVec3>,
        samples: u32,
    ) -> DVec3 {
        mean(&self.film(aimed(from, to, 1e-4), View::Lit, 8, samples))
    }
}

/// A pinhole camera with y up.
pub fn aimed(from: impl Into<DVec3>, to: impl Into<DVec3>, fov: f64) -> Camera {
    static DEFAULT: OnceLock<Camera> = OnceLock::new();
    let mut camera = *DEFAULT.get_or_init(|| crate::scene("").camera(1.0));
    (camera.position, camera.look_at, camera.fov) = (from.into().into(), to.into().into(), fov);
    camera
}

/// The direction through each pixel's centre, top row first.
pub fn pixel_directions(camera: Camera, side: u32) -> Vec<DVec3> {
    let ahead = (DVec3::from(camera.look_at) - DVec3::from(camera.position)).normalize();
    let right = ahead.cross(camera.up.into()).normalize();
    let slope = (camera.fov.to_radians() / 2.0).tan();
    let offset = |index: u32| (f64::from(2 * index + 1) / f64::from(side) - 1.0) * slope;
    let through =
        |pixel| ahead + right * offset(pixel % side) - right.cross(ahead) * offset(pixel / side);
    (0..side * side).map(|pixel| through(pixel).normalize()).collect()
}

/// A picture's mean colour.
pub fn mean(film: &Film) -> DVec3 {
    let values = film.mean();
    let pixels = values.as_chunks::<3>().0;
    pixels.iter().map(|pixel| DVec3::from(pixel.map(f64::from))).sum::<DVec3>()
        / pixels.len() as f64
}
