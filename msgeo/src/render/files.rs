//! Renders to files: a picture, a shard, or the frames of a sequence.

use super::context::{RenderContext, Workload};
use super::progressive::ProgressiveFilm;
use super::sequence::{self, Frame};
use super::{RenderOptions, RenderReport, Renderer, check_output, is_for_display};
use crate::monitor::Log;
use crate::stored::{PictureId, checkpoint, shard};
use crate::{Denoiser, Result, Scene, Transport, backend_name, limits, output};
use msgeo_diagnostic::{Diagnostic, option, text};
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
    check_output(path, options.shard.map(|_| "shard").or(options.layers.then_some("layers")))?;
    warn_of_ignored_options(path, options, &mut log);
    let denoiser = (options.denoise && options.shard.is_none()).then(Denoiser::load).transpose()?;
    let mut frames = sequence::frames(path, options);
    let written = frames.iter().flat_map(|it| [it.output.clone(), checkpoint::beside(&it.output)]);
    output::Outputs::new(written).spare(scene.inputs())?;
    if options.resume {
        drop_finished(&mut frames, &mut log);
    }

    let work = workload(renderer, scene, options, &frames, &mut log)?;
    let mut context = RenderContext::new(renderer, scene, options, work, log)?;
    for frame in &frames {
        let picture_id = PictureId {
            frame: frame.motion.as_ref().map(ToString::to_string),
            ..context.picture_id.clone()
        };
        // A checkpoint that does not fit is refused before the wait for the compiler.
        let mut progressive =
            ProgressiveFilm::new(picture_id, context.job.clone(), options.view())?;
        progressive.checkpoint_beside(&frame.output, options.resume, &mut context.log)?;
        let seconds = context.trace(frame.camera(context.camera()), &mut progressive)?;
        let unfinished = progressive.finish(|film| {
            save(&mut context, film, &frame.output, (options, scene), denoiser.as_ref())
        })?;
        unfinished.into_iter().for_each(|warning| context.log.warn(warning));
        context.log.status(format!(
            "Wrote {} (compiled in {:.2} s, traced in {seconds:.2} s)",
            frame.output.display(),
            context.report.compile_seconds
        ));
        context.report.files.push(frame.output.clone());
    }
    Ok(context.finish())
}

fn save(
    context: &mut RenderContext,
    film: Film,
    path: &Path,
    (options, scene): (&RenderOptions, &Scene),
    denoiser: Option<&Denoiser>,
) -> Result<()> {
    let longest_path = Some(film.statistics().longest_path);
    let rendering = context.resolve(film, denoiser)?;
    let Some(shard) = options.shard else { return rendering.into_file(path) };
    let header = shard::Header {
        picture: context.picture_id.clone(),
        shard,
        spp: options.samples(scene),
        exposure: rendering.exposure,
        tone_map: rendering.tone_map.to_string(),
        longest_path,
    };
    shard::write(path, &header, &rendering.picture, rendering.guides.as_ref())
}

/// A resumed render keeps its back end. One that version 1 of the checkpoint format began also keeps
/// the defaults of that time.
fn workload(
    renderer: &mut Renderer,
    scene: &Scene,
    options: &RenderOptions,
    frames: &[Frame],
    log: &mut Log,
) -> Result<Workload> {
    let mut work =
        Workload::single_frame(options.job(scene)?, options.transport_for(scene), options);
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
            let message = format!(
                "this render began on the {} back end and goes on with another, so it will differ \
                 in rounding from one that was not stopped",
                backend_name(earlier)
            );
            log.warn(Diagnostic::new("backend_changed", message));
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
        let message = format!("keeping {} of {wanted} frames as they are", wanted - frames.len());
        log.warn(
            Diagnostic::new("frames_skipped", message)
                .remedy("delete them if the scene or the options changed"),
        );
    }
}

fn warn_of_ignored_options(path: &Path, options: &RenderOptions, log: &mut Log) {
    let is_tone_mapped = options.shard.is_some() || (is_for_display(path) && options.aov.is_none());
    if !is_tone_mapped && (options.exposure.is_some() || options.tone_map.is_some()) {
        let [exposure, tone_map, aov] = ["exposure", "tone_map", "aov"].map(option);
        let message = text!("{} and {} change only a PNG made without {}", exposure, tone_map, aov);
        log.warn(Diagnostic::new("option_ignored", message));
    }
    if options.shard.is_some() && options.denoise {
        log.warn(
            Diagnostic::new("option_ignored", "a shard is not denoised")
                .remedy(text!("give {} to `merge`", option("denoise"))),
        );
    }
}
