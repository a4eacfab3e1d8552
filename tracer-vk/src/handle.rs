//! Ownership of a device's handles.

use std::ops::Deref;
use std::sync::Arc;

use ash::vk;

use crate::logical::LogicalDevice;

/// A handle that is destroyed when dropped, and keeps its device alive until then.
pub(crate) struct Owned<H: Destroy> {
    handle: H,
    device: Arc<LogicalDevice>,
}

impl<H: Destroy> Owned<H> {
    /// # Safety
    /// `handle` must have been made from `device`, and nothing else may destroy it.
    pub(crate) unsafe fn new(device: &Arc<LogicalDevice>, handle: H) -> Self {
        Self { handle, device: device.clone() }
    }
}

impl<H: Destroy> Deref for Owned<H> {
    type Target = H;

    fn deref(&self) -> &H {
        &self.handle
    }
}

impl<H: Destroy> Drop for Owned<H> {
    fn drop(&mut self) {
        // SAFETY: this is the only owner, and every submission has been waited for.
        unsafe { self.handle.destroy(&self.device) };
    }
}

pub(crate) trait Destroy: Copy {
    /// # Safety
    /// The handle must be `device`'s, and must not be in use or be used again.
    unsafe fn destroy(self, device: &LogicalDevice);
}

macro_rules! destroyed_by {
    ($($handle:ident => $table:ident.$function:ident,)*) => {$(
        impl Destroy for vk::$handle {
            unsafe fn destroy(self, device: &LogicalDevice) {
                // SAFETY: the caller's promise is all that Vulkan asks.
                unsafe { device.$table.$function(self, None) }
            }
        }
    )*};
}

destroyed_by! {
    AccelerationStructureKHR => structures.destroy_acceleration_structure,
    Buffer => raw.destroy_buffer,
    BufferView => raw.destroy_buffer_view,
    CommandPool => raw.destroy_command_pool,
    DescriptorPool => raw.destroy_descriptor_pool,
    DescriptorSetLayout => raw.destroy_descriptor_set_layout,
    Fence => raw.destroy_fence,
    Framebuffer => raw.destroy_framebuffer,
    ImageView => raw.destroy_image_view,
    Pipeline => raw.destroy_pipeline,
    PipelineLayout => raw.destroy_pipeline_layout,
    QueryPool => raw.destroy_query_pool,
    RenderPass => raw.destroy_render_pass,
    ShaderModule => raw.destroy_shader_module,
}
