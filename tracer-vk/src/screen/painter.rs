//! Draws egui's triangles.

use std::collections::HashMap;
use std::sync::Arc;

use ash::vk;
use egui::epaint::ImageDelta;
use egui::{ClippedPrimitive, ColorImage, ImageData, TextureId};
use egui_ash_renderer::allocator::DefaultAllocator;
use egui_ash_renderer::{Options, RenderMode, Renderer, RendererError};

use super::surface::is_srgb;
use crate::context::Context;
use crate::handle::Owned;
use crate::instance::Instance;
use crate::{Error, Result};

pub(super) struct Painter {
    /// Declared first, so that it is dropped first: it does not keep its device alive. It uses its
    /// default allocator, because its gpu-allocator variant declares optimal images as linear,
    /// which breaks `bufferImageGranularity`.
    renderer: Renderer<DefaultAllocator>,
    pub(super) pass: Owned<vk::RenderPass>,
    uploads: Owned<vk::CommandPool>,
    /// The renderer patches a texture from an undefined layout, which lets a GPU discard the rest.
    /// So patches are applied to these copies, and textures are always sent whole.
    images: HashMap<TextureId, Arc<ColorImage>>,
    context: Arc<Context>,
}

impl Painter {
    pub(super) fn new(
        instance: &Instance,
        context: &Arc<Context>,
        format: vk::Format,
    ) -> Result<Self> {
        let attachments = [vk::AttachmentDescription::default()
            .format(format)
            .samples(vk::SampleCountFlags::TYPE_1)
            .load_op(vk::AttachmentLoadOp::CLEAR)
            .store_op(vk::AttachmentStoreOp::STORE)
            .stencil_load_op(vk::AttachmentLoadOp::DONT_CARE)
            .stencil_store_op(vk::AttachmentStoreOp::DONT_CARE)
            .final_layout(vk::ImageLayout::PRESENT_SRC_KHR)];
        let colour =
            [vk::AttachmentReference::default().layout(vk::ImageLayout::COLOR_ATTACHMENT_OPTIMAL)];
        let subpasses = [vk::SubpassDescription::default().color_attachments(&colour)];
        let pass =
            vk::RenderPassCreateInfo::default().attachments(&attachments).subpasses(&subpasses);
        let pool = vk::CommandPoolCreateInfo::default()
            .flags(vk::CommandPoolCreateFlags::TRANSIENT)
            .queue_family_index(context.adapter.queue_family);
        let device = &context.device;
        // SAFETY: all that the descriptions point to outlives the calls, and each handle is new.
        let (pass, uploads) = unsafe {
            (
                Owned::new(device, device.raw.create_render_pass(&pass, None)?),
                Owned::new(device, device.raw.create_command_pool(&pool, None)?),
            )
        };
        let renderer = Renderer::with_default_allocator(
            &instance.raw,
            context.adapter.raw,
            device.raw.clone(),
            RenderMode::RenderPass(*pass),
            Options { srgb_framebuffer: is_srgb(format), ..Options::default() },
        )
        .map_err(failure)?;
        Ok(Self { renderer, pass, uploads, images: HashMap::new(), context: context.clone() })
    }

    /// # Safety
    /// `queue` must be the context's, and nothing else may be using it.
    pub(super) unsafe fn set_texture(
        &mut self,
        queue: vk::Queue,
        id: TextureId,
        delta: &ImageDelta,
    ) -> Result<()> {
        let ImageData::Color(new) = &delta.image;
        let image = self.images.entry(id).or_insert_with(|| new.clone());
        match delta.pos {
            Some(corner) => patch(Arc::make_mut(image), new, corner),
            None => image.clone_from(new),
        }
        let whole = ImageDelta::full(ImageData::Color(image.clone()), delta.options);
        self.renderer.set_texture(queue, *self.uploads, id, &whole).map_err(failure)
    }

    pub(super) fn free_texture(&mut self, id: TextureId) -> Result<()> {
        self.images.remove(&id);
        self.renderer.free_texture(id).map_err(failure)
    }

    /// Draws and waits, and leaves the image ready to present.
    ///
    /// # Safety
    /// `target` must be an acquired image's framebuffer, made for `self.pass` with this extent.
    pub(super) unsafe fn paint(
        &mut self,
        target: vk::Framebuffer,
        extent: vk::Extent2D,
        pixels_per_point: f32,
        primitives: &[ClippedPrimitive],
    ) -> Result<()> {
        let black = [vk::ClearValue { color: vk::ClearColorValue { float32: [0., 0., 0., 1.] } }];
        let begin = vk::RenderPassBeginInfo::default()
            .render_pass(*self.pass)
            .framebuffer(target)
            .render_area(extent.into())
            .clear_values(&black);
        let mut outcome = Ok(());
        self.context.run(|commands| {
            let (device, raw) = commands.next();
            // SAFETY: the caller vouches for the target, and `self` owns all else that is used.
            unsafe {
                device.raw.cmd_begin_render_pass(raw, &begin, vk::SubpassContents::INLINE);
                outcome = self.renderer.cmd_draw(raw, extent, pixels_per_point, primitives);
                device.raw.cmd_end_render_pass(raw);
            }
        })?;
        outcome.map_err(failure)
    }
}

fn patch(image: &mut ColorImage, part: &ColorImage, [left, top]: [usize; 2]) {
    let width = image.width();
    for (y, row) in part.pixels.chunks(part.width().max(1)).enumerate() {
        image.pixels[(top + y) * width + left..][..row.len()].copy_from_slice(row);
    }
}

fn failure(error: RendererError) -> Error {
    match error {
        RendererError::Vulkan(result) => result.into(),
        other => Error::Driver(format!("\"{other}\"")),
    }
}
