//! Times a back end with a short render, and chooses the faster of the two.

use crate::monitor::Log;
use crate::{Backend, Error, ErrorKind, Result, Stage};
use std::time::Instant;
use tracer_vk::{Film, Job, Tracer, View};

/// How long each back end is timed for, at most.
pub(super) const SECONDS: f64 = 0.5;
/// The fraction of a render's paths that timing a back end may trace.
pub(super) const SHARE: f64 = 0.02;
/// `rt` is timed only if the render would take this many times as long as timing it.
const BREAK_EVEN: f64 = 10.0;
const FIRST_PATHS: f64 = 1024.0;

/// An amount of work, which ends at whichever of these comes first.
#[derive(Clone, Copy)]
pub(crate) struct Budget {
    pub(crate) seconds: f64,
    pub(crate) paths: f64,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Timing {
    pub(crate) compile_seconds: f64,
    pub(crate) paths_a_second: f64,
}

impl Timing {
    /// Traces more paths in each round, until one round takes a good part of the budget.
    pub(crate) fn measure(
        tracer: &mut Tracer,
        size: [u32; 2],
        job: &Job,
        Budget { seconds, paths: most_paths }: Budget,
        log: &Log,
    ) -> Result<Self> {
        let (pixels, mut paths) = (f64::from(size[0]) * f64::from(size[1]), FIRST_PATHS);
        loop {
            let shrunk =
                size.map(|side| (f64::from(side) * (paths / pixels).sqrt().min(1.0)).ceil() as u32);
            let (mut film, began) = (Film::new_detailed(shrunk, View::Lit)?, Instant::now());
            let job = Job { samples: 0..(paths / pixels).ceil() as u32, ..*job };
            tracer.trace(&mut film, &job, |_| log.progress(Stage::Preparing, 0.0))?;
            if film.samples() < job.samples.end {
                return Err(Error::interrupted());
            }
            let (done, taken) = (film.statistics().paths as f64, began.elapsed().as_secs_f64());
            paths = done * (0.7 * seconds / taken).min(8.0);
            if paths < 2.0 * done || paths > most_paths {
                return Ok(Self {
                    compile_seconds: tracer.compile_seconds(),
                    paths_a_second: done / taken,
                });
            }
        }
    }
}

/// The back end for a render of so many paths, or of at most so many seconds.
pub(super) fn choose(
    Budget { seconds, paths }: Budget,
    mut time: impl FnMut(Backend) -> Result<Timing>,
) -> Result<Backend> {
    let compute = time(Backend::Compute)?;
    // A ray-tracing pipeline holds most of the code twice.
    let cost = 2.0 * compute.compile_seconds + SECONDS;
    if (paths / compute.paths_a_second).min(seconds) < BREAK_EVEN * cost {
        return Ok(Backend::Compute);
    }
    Ok(match time(Backend::RayTracing) {
        Ok(rt) if rt.paths_a_second > compute.paths_a_second => Backend::RayTracing,
        Err(error) if error.kind() == ErrorKind::Interrupted => return Err(error),
        // A failure of `rt` does not matter, since `compute` can do the render.
        _ => Backend::Compute,
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{RenderOptions, Renderer, Scene};

    /// The choice, and how many back ends were tried. `compute` traces a million paths a second.
    fn chosen([paths, seconds]: [f64; 2], rt: Result<f64>) -> (Backend, usize) {
        let mut tried = 0;
        let time = |backend| {
            tried += 1;
            let paths_a_second = if backend == Backend::Compute { 1e6 } else { rt.clone()? };
            Ok(Timing { compile_seconds: 1.0, paths_a_second })
        };
        (choose(Budget { seconds, paths }, time).unwrap(), tried)
    }

    #[test]
    fn only_a_long_render_tries_both_and_takes_the_faster() {
        let unlimited = f64::INFINITY;
        assert_eq!(chosen([1e6, unlimited], Ok(9e6)), (Backend::Compute, 1));
        assert_eq!(chosen([1e9, 3.0], Ok(9e6)), (Backend::Compute, 1));
        assert_eq!(chosen([1e9, unlimited], Ok(2e6)), (Backend::RayTracing, 2));
        assert_eq!(chosen([1e9, unlimited], Ok(5e5)), (Backend::Compute, 2));
        assert_eq!(
            chosen([1e9, unlimited], Err(Error::new(ErrorKind::Other, "no"))),
            (Backend::Compute, 2)
        );
    }

    #[test]
    fn timing_the_back_ends_does_not_change_the_picture() {
        let text =
            "version = 1\n[[objects]]\nshape = { type = 'box' }\nmaterial = { type = 'diffuse' }";
        let scene = Scene::parse(text, "box.toml".as_ref()).unwrap();
        let options = RenderOptions::new().size([48, 32]).spp(8);
        let mut with_choice = Renderer { has_choice: Some((None, true)), ..Renderer::new() };
        let [tried, plain] = [&mut with_choice, &mut Renderer::new()]
            .map(|it| it.render(&scene, &options, &()).unwrap());
        assert_eq!(
            (tried.picture.data, tried.report.rays),
            (plain.picture.data, plain.report.rays)
        );
    }
}
