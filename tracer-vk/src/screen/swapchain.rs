//! The images that a window shows in turn.
//!
//! The host waits for each image to be free and then for it to be drawn, so no semaphore is needed.

use std::sync::Arc;

use ash::{khr, vk};

use super::surface::WindowSurface;
use crate::Result;
use crate::context::Context;
use crate::handle::Owned;

/// The timeout for acquiring an image. A hidden window may never give one back, and its events must
/// still be handled.
const ACQUIRE_NANOSECONDS: u64 = 100_000_000;

pub(super) struct Swapchain {
    raw: vk::SwapchainKHR,
    functions: khr::swapchain::Device,
    targets: Vec<(Owned<vk::Framebuffer>, Owned<vk::ImageView>)>,
    acquired: Owned<vk::Fence>,
    context: Arc<Context>,
    pub(super) extent: vk::Extent2D,
    /// Whether the driver has said that it no longer suits the window.
    pub(super) is_stale: bool,
}

impl Swapchain {
    /// `None` while the window has no area. `old` is the swapchain that this one replaces.
    pub(super) fn new(
        context: &Arc<Context>,
        surface: &WindowSurface,
        format: vk::SurfaceFormatKHR,
        pass: vk::RenderPass,
        window_size: [u32; 2],
        old: Option<Self>,
    ) -> Result<Option<Self>> {
        let capabilities = surface.capabilities(&context.adapter)?;
        let extent = extent(&capabilities, window_size);
        if extent.width == 0 || extent.height == 0 {
            return Ok(None);
        }
        // The lowest bit is "opaque", wherever that is offered.
        let alphas = capabilities.supported_composite_alpha.as_raw();
        let alpha = vk::CompositeAlphaFlagsKHR::from_raw(alphas & alphas.wrapping_neg());
        let unturned = vk::SurfaceTransformFlagsKHR::IDENTITY;
        let can_stay = capabilities.supported_transforms.contains(unturned);
        let info = vk::SwapchainCreateInfoKHR::default()
            .surface(surface.raw)
            .min_image_count(image_count(&capabilities))
            .image_format(format.format)
            .image_color_space(format.color_space)
            .image_extent(extent)
            .image_array_layers(1)
            .image_usage(vk::ImageUsageFlags::COLOR_ATTACHMENT)
            .pre_transform(if can_stay { unturned } else { capabilities.current_transform })
            .composite_alpha(alpha)
            .present_mode(surface.present_mode(&context.adapter)?)
            .clipped(true)
            .old_swapchain(old.as_ref().map_or(vk::SwapchainKHR::null(), |old| old.raw));
        let device = &context.device;
        let functions = khr::swapchain::Device::new(&surface.instance.raw, &device.raw);
        // SAFETY: the extension is enabled, `info` keeps to the capabilities, and handles are new.
        let (acquired, raw) = unsafe {
            let fence = Owned::new(device, device.raw.create_fence(&Default::default(), None)?);
            (fence, functions.create_swapchain(&info, None)?)
        };
        let (context, targets) = (context.clone(), Vec::new());
        let mut chain =
            Self { raw, functions, targets, acquired, context, extent, is_stale: false };
        // SAFETY: the swapchain is alive.
        for image in unsafe { chain.functions.get_swapchain_images(raw) }? {
            chain.add_target(image, format.format, pass)?;
        }
        Ok(Some(chain))
    }

    fn add_target(
        &mut self,
        image: vk::Image,
        format: vk::Format,
        pass: vk::RenderPass,
    ) -> Result<()> {
        let device = &self.context.device;
        let whole = vk::ImageSubresourceRange::default()
            .aspect_mask(vk::ImageAspectFlags::COLOR)
            .level_count(1)
            .layer_count(1);
        let view = vk::ImageViewCreateInfo::default()
            .image(image)
            .view_type(vk::ImageViewType::TYPE_2D)
            .format(format)
            .subresource_range(whole);
        // SAFETY: the image is this swapchain's and has this format; the handle is new.
        let view = unsafe { Owned::new(device, device.raw.create_image_view(&view, None)?) };
        let views = [*view];
        let info = vk::FramebufferCreateInfo::default()
            .render_pass(pass)
            .attachments(&views)
            .width(self.extent.width)
            .height(self.extent.height)
            .layers(1);
        // SAFETY: the pass has one attachment of the view's format; the handle is new.
        let target = unsafe { Owned::new(device, device.raw.create_framebuffer(&info, None)?) };
        self.targets.push((target, view));
        Ok(())
    }

    /// An image that is free to draw on, if there is one soon.
    pub(super) fn acquire(&mut self) -> Result<Option<(u32, vk::Framebuffer)>> {
        let (fence, none) = (*self.acquired, vk::Semaphore::null());
        // SAFETY: the fence is unsignalled and idle, and every earlier image has been presented.
        match unsafe {
            self.functions.acquire_next_image(self.raw, ACQUIRE_NANOSECONDS, none, fence)
        } {
            Ok((index, is_suboptimal)) => {
                self.is_stale |= is_suboptimal;
                let device = &self.context.device.raw;
                // SAFETY: a successful acquisition signals the fence, which nothing else uses.
                unsafe {
                    device.wait_for_fences(&[fence], true, u64::MAX)?;
                    device.reset_fences(&[fence])?;
                }
                Ok(Some((index, *self.targets[index as usize].0)))
            }
            Err(vk::Result::TIMEOUT | vk::Result::NOT_READY) => Ok(None),
            Err(vk::Result::ERROR_OUT_OF_DATE_KHR) => {
                self.is_stale = true;
                Ok(None)
            }
            Err(other) => Err(other.into()),
        }
    }

    /// # Safety
    /// The image must be acquired and drawn to the end, and nothing else may be using `queue`.
    pub(super) unsafe fn present(&mut self, queue: vk::Queue, index: u32) -> Result<()> {
        let (chains, indices) = ([self.raw], [index]);
        let info = vk::PresentInfoKHR::default().swapchains(&chains).image_indices(&indices);
        // SAFETY: the caller's promise is all that Vulkan asks.
        match unsafe { self.functions.queue_present(queue, &info) } {
            Ok(false) => {}
            Ok(true) | Err(vk::Result::ERROR_OUT_OF_DATE_KHR) => self.is_stale = true,
            Err(other) => return Err(other.into()),
        }
        Ok(())
    }
}

impl Drop for Swapchain {
    fn drop(&mut self) {
        // SAFETY: only the screen's thread uses this device. A lost device counts as idle.
        let _ = unsafe { self.context.device.raw.device_wait_idle() };
        self.targets.clear();
        // SAFETY: the device is idle, and the views of the images are gone.
        unsafe { self.functions.destroy_swapchain(self.raw, None) };
    }
}

fn extent(capabilities: &vk::SurfaceCapabilitiesKHR, [width, height]: [u32; 2]) -> vk::Extent2D {
    // On Wayland it is the swapchain that gives the window its size.
    if capabilities.current_extent.width != u32::MAX {
        return capabilities.current_extent;
    }
    let (least, most) = (capabilities.min_image_extent, capabilities.max_image_extent);
    vk::Extent2D {
        width: width.max(least.width).min(most.width),
        height: height.max(least.height).min(most.height),
    }
}

fn image_count(capabilities: &vk::SurfaceCapabilitiesKHR) -> u32 {
    let wanted = capabilities.min_image_count.max(3);
    match capabilities.max_image_count {
        0 => wanted,
        most => wanted.min(most),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn size_and_count_keep_to_what_the_surface_allows() {
        let square = |side| vk::Extent2D { width: side, height: side };
        let free = vk::SurfaceCapabilitiesKHR::default()
            .current_extent(square(u32::MAX))
            .min_image_extent(square(1))
            .max_image_extent(square(4096))
            .min_image_count(2);
        assert_eq!(extent(&free, [800, 5000]), vk::Extent2D { width: 800, height: 4096 });
        assert_eq!(extent(&free.current_extent(square(0)), [800, 600]), square(0));
        assert_eq!([free, free.max_image_count(2)].each_ref().map(image_count), [3, 2]);
    }
}
