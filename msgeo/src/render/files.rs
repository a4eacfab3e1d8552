//! Renders to files: a picture, a shard, or the frames of a sequence.

use super::exposure::Exposure;
use super::sequence::{self, Frame};
use super::session::{Session, Work};
use super::{RenderOptions, RenderReport, Renderer, backend_name, check_output, is_for_display};
use crate::monitor::Log;
use crate::stored::{Identity, checkpoint, shard};
use crate::{Denoiser, Result, Scene, Transport, limits, output};
use std::path::Path;
use tracer_vk::Film;

pub(super) fn render(
    renderer: &mut Renderer,
    scene: &Scene,
    path: &Path,
    options: &RenderOptions,
    mut log: Log,
) -> Result<RenderReport> {
    options.check()?;
    check_output(path, options.layers)?;
    options.shard.map(|_| output::check(path, "exr")).transpose()?;
    warn_of_ignored_options(path, options, &mut log);
    let denoiser = (options.denoise && options.shard.is_none()).then(Denoiser::load).transpose()?;
    let mut frames = sequence::frames(path, options);
    frames.iter().try_for_each(|frame| output::check_spares(&frame.output, scene))?;
    if options.resume {
        drop_finished(&mut frames, &mut log);
    }

    let work = work(renderer, scene, options, &frames, &mut log)?;
    let mut session = Session::new(renderer, scene, options, work, log)?;
    for frame in &frames {
        let identity = Identity {
            frame: frame.motion.as_ref().map(ToString::to_string),
            ..session.identity.clone()
        };
        // A checkpoint that does not fit is refused before the wait for the compiler.
        let mut exposure = Exposure::new(identity, session.job.clone(), options.view())?;
        exposure.keep_beside(&frame.output, options.resume, &mut session.log)?;
        let seconds = session.expose(frame.camera(session.camera()), &mut exposure)?;
        let left = exposure.develop(|film| {
            save(&mut session, film, &frame.output, (options, scene), denoiser.as_ref())
        })?;
        left.into_iter().for_each(|kept| session.log.warn(format!("the time is up: {kept}")));
        session.log.status(format!(
            "Wrote {} (compiled in {:.2} s, traced in {seconds:.2} s)",
            frame.output.display(),
            session.report.compile_seconds
        ));
        session.report.files.push(frame.output.clone());
    }
    Ok(session.finish())
}

fn save(
    session: &mut Session,
    film: Film,
    path: &Path,
    (options, scene): (&RenderOptions, &Scene),
    denoiser: Option<&Denoiser>,
) -> Result<()> {
    let longest_path = Some(film.statistics().longest_path);
    let rendering = session.develop(film, denoiser)?;
    let Some(shard) = options.shard else { return rendering.into_file(path) };
    let header = shard::Header {
        picture: session.identity.clone(),
        shard,
        spp: options.samples(scene),
        exposure: rendering.exposure,
        tone_map: rendering.tone_map.to_string(),
        longest_path,
    };
    Ok(shard::write(path, &header, &rendering.picture, rendering.guides.as_ref())?)
}

/// A resumed render keeps its back end, and one begun in version 1 that version's defaults.
fn work(
    renderer: &mut Renderer,
    scene: &Scene,
    options: &RenderOptions,
    frames: &[Frame],
    log: &mut Log,
) -> Result<Work> {
    let mut work = Work::of(options.job(scene)?, options.transport_for(scene), options);
    work.frames = frames.len();
    let checkpoints =
        || frames.iter().filter(|_| options.resume).map(|frame| checkpoint::beside(&frame.output));
    if let Some(depth) = checkpoints().find_map(|path| checkpoint::depth_if_from_version_1(&path)) {
        if work.job.max_depth == limits::NO_DEPTH_LIMIT {
            work.job.max_depth = options.max_depth.unwrap_or(depth);
        }
        work.transport = options.transport.unwrap_or(Transport::Exact);
    }
    if let Some(earlier) = checkpoints().find_map(|path| checkpoint::backend(&path)) {
        if work.backend.is_none() && renderer.open(options.device.as_deref(), Some(earlier)).is_ok()
        {
            work.backend = Some(earlier);
        }
        if work.backend != Some(earlier) {
            log.warn(format!(
                "this render began on the {} back end and goes on with another, so it will differ \
                 in rounding from one that was not stopped",
                backend_name(earlier)
            ));
        }
    }
    Ok(work)
}

fn drop_finished(frames: &mut Vec<Frame>, log: &mut Log) {
    let wanted = frames.len();
    frames.retain(|frame| {
        frame.motion.is_none()
            || !frame.output.is_file()
            || checkpoint::beside(&frame.output).exists()
    });
    if frames.len() < wanted {
        log.warn(format!(
            "keeping {} of {wanted} frames as they are; delete them if the scene or the options \
             changed",
            wanted - frames.len()
        ));
    }
}

fn warn_of_ignored_options(path: &Path, options: &RenderOptions, log: &mut Log) {
    let is_tone_mapped = options.shard.is_some() || (is_for_display(path) && options.aov.is_none());
    if !is_tone_mapped && (options.exposure.is_some() || options.tone_map.is_some()) {
        log.warn(
            "the `exposure` option and the `tone_map` option change only a PNG made without the \
             `aov` option",
        );
    }
    if options.shard.is_some() && options.denoise {
        log.warn("a shard is not denoised; give the `denoise` option to `merge`");
    }
}
