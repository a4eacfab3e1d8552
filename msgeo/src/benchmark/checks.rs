//! Pictures whose answers are known, to catch a driver or a device that gets them wrong.

use crate::{Aov, Backend, Monitor, RenderOptions, Renderer, Result, Scene, Transport};
use glam::DVec3;

const SIDE: u32 = 64;
const RADIUS: f64 = 0.3;
/// Beads are looked for this many cells from the camera.
const REACH: i32 = 9;

/// One picture against its answer.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Check {
    /// What it tests.
    pub name: &'static str,
    /// On which back end.
    pub backend: Backend,
    /// What came out, in a few words.
    pub found: String,
    /// Whether that is right.
    pub has_passed: bool,
}

pub(super) fn run(
    renderer: &mut Renderer,
    options: &RenderOptions,
    backend: Backend,
    monitor: &impl Monitor,
) -> Vec<Result<Check>> {
    let options = options.clone().size([SIDE; 2]).transport(Transport::Exact).backend(backend);
    let mut render = |text: &str, options: RenderOptions| {
        let scene = Scene::parse(text, "<benchmark>".as_ref())?;
        Ok(renderer.render(&scene, &options, monitor)?.picture.data)
    };
    let check = |name, found, has_passed| Check { name, backend, found, has_passed };
    let furnace = render(FURNACE, options.clone().spp(16)).map(|values: Vec<f32>| {
        let mean = values.iter().copied().map(f64::from).sum::<f64>() / values.len() as f64;
        check("Furnace", format!("{mean:.4}, for 1"), (mean - 1.0).abs() < 0.005)
    });
    let beads = [("First hits", 3.0), ("Far zoom", 1e6)].map(|(name, half_side)| {
        let view = Beads { half_side };
        let (wrong, seen) =
            view.count_wrong(&render(&view.scene(), options.clone().aov(Aov::Depth))?);
        // A ray that grazes a bead may go either way.
        Ok(check(name, format!("{wrong} of {seen} depths are wrong"), wrong * 500 <= seen))
    });
    [furnace].into_iter().chain(beads).collect()
}

/// The white furnace test: nothing absorbs, so the object must look as bright as its sky.
const FURNACE: &str = "version = 1
camera = { position = [0, 0, 20], look_at = [0, 0, 0], fov = 15 }
environment.color = 1
[[objects]]
shape = { type = 'sphere', radius = 4 }
material = { type = 'dielectric', ior = 1.31 }
fill = { field = { type = 'particles', cell = 1, radius = 0.35 }, material = { type = 'diffuse', color = 1 } }";

/// A bead in the middle of each unit cell of a cube, seen from near one corner.
struct Beads {
    half_side: f64,
}

impl Beads {
    fn camera(&self) -> DVec3 {
        DVec3::splat(self.half_side) + DVec3::new(-1.23, -1.61, 2.07)
    }

    /// It looks along -z, and sees one unit to each side for each two ahead.
    fn scene(&self) -> String {
        let (camera, fov) = (self.camera(), 2.0 * 0.5_f64.atan().to_degrees());
        format!(
            "version = 1
            camera = {{ position = {camera}, look_at = {}, fov = {fov} }}
            params.side = {}
            fields.beads = {{ type = 'particles', cell = 1, radius = {RADIUS}, jitter = 0 }}
            [[objects]]
            shape = {{ type = 'box', size = 'side' }}
            fill = {{ field = 'beads', material = {{ type = 'diffuse' }} }}",
            camera - DVec3::Z,
            2.0 * self.half_side
        )
    }

    /// How many of the pixels that see a near bead have another depth, and how many see one.
    fn count_wrong(&self, depths: &[f32]) -> (usize, usize) {
        let (camera, span) = (self.camera(), || (-REACH..=REACH).map(f64::from));
        let cells =
            span().flat_map(|x| span().flat_map(move |y| span().map(move |z| DVec3::new(x, y, z))));
        let centres = cells.map(|cell| camera.floor() + cell + 0.5);
        let beads = Vec::from_iter(
            centres.filter(|it| it.abs().max_element() < self.half_side).map(|it| it - camera),
        );
        let offset = |index: u32| (f64::from(index) + 0.5) / f64::from(SIDE) - 0.5;
        let errors = (0..).zip(depths).filter_map(|(pixel, &depth)| {
            let along = DVec3::new(offset(pixel % SIDE), -offset(pixel / SIDE), -1.0).normalize();
            let entry = |bead: &DVec3| {
                let middle = bead.dot(along);
                middle - (RADIUS * RADIUS - bead.distance_squared(along * middle)).sqrt()
            };
            let truth = beads.iter().map(entry).filter(|t| *t > 0.0).reduce(f64::min)?;
            (truth < f64::from(REACH - 2)).then(|| (f64::from(depth) - truth).abs())
        });
        errors.fold((0, 0), |(wrong, seen), error| {
            (wrong + usize::from(error.is_nan() || error > 1e-3), seen + 1)
        })
    }
}
