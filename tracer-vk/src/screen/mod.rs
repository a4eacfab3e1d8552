//! Shows egui's output in a window.

mod painter;
mod surface;
mod swapchain;

use std::sync::Arc;

use ash::{khr, vk};
use egui::{ClippedPrimitive, TexturesDelta};
use raw_window_handle::{HasDisplayHandle, HasWindowHandle};

use crate::context::Context;
use crate::{Backend, Device, Error, Result};
use painter::Painter;
use surface::WindowSurface;
use swapchain::Swapchain;

/// A window's swapchain, and the means to draw on it.
///
/// It has a logical device of its own, so that it never waits in a queue behind a long dispatch or
/// a driver's compiler, and so that a GPU with no display can still do the tracing.
pub struct Screen {
    /// Declared before the surface, which must outlive it.
    swapchain: Option<Swapchain>,
    /// The size of the window when the swapchain was made.
    window_size: [u32; 2],
    painter: Painter,
    /// The context's queue. The context is not shared, so `&mut self` is exclusive access.
    queue: vk::Queue,
    context: Arc<Context>,
    format: vk::SurfaceFormatKHR,
    surface: WindowSurface,
}

impl Screen {
    /// Draws with the same hardware as `tracing` if that can reach the window.
    pub fn new<W>(window: Arc<W>, tracing: &Device) -> Result<Self>
    where
        W: HasDisplayHandle + HasWindowHandle + 'static,
    {
        let surface = WindowSurface::new(window)?;
        let (adapter, format) = surface.choose_adapter(tracing.name())?;
        if adapter.has_wide_vectors {
            return Err(Error::unavailable(
                "lavapipe cannot draw a window with vectors this wide",
                "unset LP_NATIVE_VECTOR_WIDTH",
            ));
        }
        let instance = &surface.instance;
        let context = Context::new(instance, &adapter, Backend::Compute, &[khr::swapchain::NAME])?;
        let painter = Painter::new(instance, &context, format.format)?;
        // SAFETY: the device was made with one queue of this family.
        let queue = unsafe { context.device.raw.get_device_queue(adapter.queue_family, 0) };
        Ok(Self { swapchain: None, window_size: [0; 2], painter, queue, context, format, surface })
    }

    /// The most pixels along a texture's side.
    pub fn max_texture_side(&self) -> usize {
        let instance = &self.surface.instance.raw;
        // SAFETY: the adapter is this instance's.
        let device = unsafe { instance.get_physical_device_properties(self.context.adapter.raw) };
        device.limits.max_image_dimension2_d as usize
    }

    /// Applies and empties `textures`, and draws. It returns `false` if the window could not be
    /// brought up to date, and should be drawn again soon.
    pub fn draw(
        &mut self,
        window_size: [u32; 2],
        pixels_per_point: f32,
        primitives: &[ClippedPrimitive],
        textures: &mut TexturesDelta,
    ) -> Result<bool> {
        let unwanted = std::mem::take(&mut textures.free);
        for (id, deltas) in textures.set.drain() {
            for delta in &deltas {
                // SAFETY: `&mut self` is exclusive access to the context's queue.
                unsafe { self.painter.set_texture(self.queue, id, delta) }?;
            }
        }
        self.fit_swapchain(window_size)?;
        let mut is_shown = false;
        if let Some(chain) = &mut self.swapchain
            && let Some((index, target)) = chain.acquire()?
        {
            // SAFETY: the image was just acquired from a swapchain made for the painter's pass.
            unsafe { self.painter.paint(target, chain.extent, pixels_per_point, primitives) }?;
            // SAFETY: `paint` waited for its commands, and `&mut self` is exclusive access.
            unsafe { chain.present(self.queue, index) }?;
            is_shown = !chain.is_stale;
        }
        unwanted.into_iter().try_for_each(|id| self.painter.free_texture(id))?;
        self.surface.instance.log.check()?;
        Ok(is_shown)
    }

    fn fit_swapchain(&mut self, size: [u32; 2]) -> Result<()> {
        if self.window_size != size || self.swapchain.as_ref().is_none_or(|chain| chain.is_stale) {
            let (old, pass) = (self.swapchain.take(), *self.painter.pass);
            self.swapchain =
                Swapchain::new(&self.context, &self.surface, self.format, pass, size, old)?;
            self.window_size = size;
        }
        Ok(())
    }
}
