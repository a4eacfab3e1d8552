//! A window as Vulkan sees it.

use std::any::Any;
use std::ffi::CStr;
use std::sync::Arc;

use ash::{khr, vk};
use raw_window_handle::{HandleError, HasDisplayHandle, HasWindowHandle, RawWindowHandle};

use crate::adapter::Adapter;
use crate::instance::{self, Instance, has_extension};
use crate::{Error, Result, validation};

pub(super) struct WindowSurface {
    pub(super) raw: vk::SurfaceKHR,
    functions: khr::surface::Instance,
    pub(super) instance: Arc<Instance>,
    is_wayland: bool,
    _window: Arc<dyn Any>,
}

impl WindowSurface {
    pub(super) fn new<W>(window: Arc<W>) -> Result<Self>
    where
        W: HasDisplayHandle + HasWindowHandle + 'static,
    {
        let unusable =
            |error: HandleError| Error::Unavailable(format!("cannot draw in the window: {error}"));
        let display = window.display_handle().map_err(unusable)?.as_raw();
        let handle = window.window_handle().map_err(unusable)?.as_raw();
        let entry = instance::loader()?;
        let extensions: Vec<_> = ash_window::enumerate_required_extensions(display)?
            .iter()
            // SAFETY: ash-window gives pointers to static C strings.
            .map(|&name| unsafe { CStr::from_ptr(name) })
            .collect();
        // SAFETY: the query has no preconditions.
        let offered = unsafe { entry.enumerate_instance_extension_properties(None) }?;
        if !extensions.iter().all(|name| has_extension(&offered, name)) {
            return Err(cannot_present());
        }
        let instance = Instance::new(validation::is_requested(), &extensions)?;
        // SAFETY: the extensions are enabled, and the window and instance are held until `drop`.
        let raw =
            unsafe { ash_window::create_surface(entry, &instance.raw, display, handle, None) }?;
        let functions = khr::surface::Instance::new(entry, &instance.raw);
        let is_wayland = matches!(handle, RawWindowHandle::Wayland(_));
        Ok(Self { raw, functions, instance, is_wayland, _window: window })
    }

    /// The best device that can draw here, and the format to draw in. `preferred` is a device's
    /// name.
    pub(super) fn choose_adapter(
        &self,
        preferred: &str,
    ) -> Result<(Adapter, vk::SurfaceFormatKHR)> {
        let mut adapters = Adapter::all(&self.instance)?;
        adapters.retain(|adapter| adapter.info.unusable.is_none());
        adapters.sort_by_key(|adapter| (adapter.info.name != preferred, adapter.info.kind));
        for adapter in adapters {
            // SAFETY: the adapter is this instance's.
            let families = unsafe {
                self.instance.raw.get_physical_device_queue_family_properties(adapter.raw)
            };
            for (queue_family, family) in (0..).zip(families) {
                let adapter = Adapter { queue_family, ..adapter.clone() };
                if family.queue_flags.contains(vk::QueueFlags::GRAPHICS)
                    && let Some(format) = self.format_on(&adapter)?
                {
                    return Ok((adapter, format));
                }
            }
        }
        Err(cannot_present())
    }

    fn format_on(&self, adapter: &Adapter) -> Result<Option<vk::SurfaceFormatKHR>> {
        let (instance, device, family) = (&self.instance.raw, adapter.raw, adapter.queue_family);
        // SAFETY: the device, its queue family and the surface all belong to this instance.
        let can_present = unsafe {
            let extensions = instance.enumerate_device_extension_properties(device)?;
            has_extension(&extensions, khr::swapchain::NAME)
                && self.functions.get_physical_device_surface_support(device, family, self.raw)?
        };
        if !can_present {
            return Ok(None);
        }
        // SAFETY: the device was just found to support the surface.
        let formats =
            unsafe { self.functions.get_physical_device_surface_formats(device, self.raw) }?;
        Ok(formats
            .into_iter()
            .filter(|format| format.color_space == vk::ColorSpaceKHR::SRGB_NONLINEAR)
            .min_by_key(|format| !is_srgb(format.format)))
    }

    /// On Wayland, FIFO waits for a frame callback from the compositor, which a hidden window never
    /// gets. Every driver there has mailbox mode, which never waits.
    pub(super) fn present_mode(&self, adapter: &Adapter) -> Result<vk::PresentModeKHR> {
        // SAFETY: the adapter is this instance's, and supports the surface.
        let modes = unsafe {
            self.functions.get_physical_device_surface_present_modes(adapter.raw, self.raw)
        }?;
        let mailbox =
            modes.into_iter().find(|mode| self.is_wayland && *mode == vk::PresentModeKHR::MAILBOX);
        Ok(mailbox.unwrap_or(vk::PresentModeKHR::FIFO))
    }

    /// `adapter` is the one that [`Self::choose_adapter`] gave.
    pub(super) fn capabilities(&self, adapter: &Adapter) -> Result<vk::SurfaceCapabilitiesKHR> {
        let functions = &self.functions;
        // SAFETY: the adapter is this instance's, and supports the surface.
        Ok(unsafe { functions.get_physical_device_surface_capabilities(adapter.raw, self.raw) }?)
    }
}

impl Drop for WindowSurface {
    fn drop(&mut self) {
        // SAFETY: the screen drops its swapchain first.
        unsafe { self.functions.destroy_surface(self.raw, None) };
    }
}

/// Whether the device applies the sRGB curve as it writes.
pub(super) fn is_srgb(format: vk::Format) -> bool {
    [vk::Format::B8G8R8A8_SRGB, vk::Format::R8G8B8A8_SRGB].contains(&format)
}

fn cannot_present() -> Error {
    Error::unavailable(
        "no Vulkan device can draw on this display",
        "install its GPU's Vulkan driver, or render to a file",
    )
}
