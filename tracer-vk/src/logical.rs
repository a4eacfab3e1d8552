//! Vulkan's logical device, with the extensions that a back end needs.

use std::ffi::CStr;
use std::sync::Arc;

use ash::{khr, vk};
use sdf_gpu::host::Tuning;

use crate::adapter::{Adapter, RAY_TRACING_EXTENSIONS};
use crate::instance::Instance;
use crate::{Backend, Result};

/// The `VkDevice`. Every other handle is made from it, and keeps it alive.
pub(crate) struct LogicalDevice {
    pub(crate) raw: ash::Device,
    /// These two may be called only if the back end is ray tracing.
    pub(crate) structures: khr::acceleration_structure::Device,
    pub(crate) ray_tracing: khr::ray_tracing_pipeline::Device,
    pub(crate) tuning: Tuning,
    pub(crate) instance: Arc<Instance>,
}

impl LogicalDevice {
    pub(crate) fn new(
        instance: &Arc<Instance>,
        adapter: &Adapter,
        backend: Backend,
        extensions: &[&CStr],
    ) -> Result<Self> {
        let mut extensions = extensions.to_vec();
        if adapter.is_portability_subset {
            extensions.push(khr::portability_subset::NAME);
        }
        let queues = [vk::DeviceQueueCreateInfo::default()
            .queue_family_index(adapter.queue_family)
            .queue_priorities(&[0.5])];
        let mut address =
            vk::PhysicalDeviceBufferDeviceAddressFeatures::default().buffer_device_address(true);
        let mut structure = vk::PhysicalDeviceAccelerationStructureFeaturesKHR::default()
            .acceleration_structure(true);
        let mut pipeline =
            vk::PhysicalDeviceRayTracingPipelineFeaturesKHR::default().ray_tracing_pipeline(true);
        let mut statistics = vk::PhysicalDevicePipelineExecutablePropertiesFeaturesKHR::default()
            .pipeline_executable_info(true);
        let mut info = vk::DeviceCreateInfo::default().queue_create_infos(&queues);
        if extensions.contains(&khr::pipeline_executable_properties::NAME) {
            info = info.push_next(&mut statistics);
        }
        if backend == Backend::RayTracing {
            extensions.extend(RAY_TRACING_EXTENSIONS);
            info = info.push_next(&mut address).push_next(&mut structure).push_next(&mut pipeline);
        }
        let extensions: Vec<_> = extensions.iter().map(|name| name.as_ptr()).collect();
        let info = info.enabled_extension_names(&extensions);
        // SAFETY: the adapter is this instance's, and all that `info` points to outlives the call.
        let raw = unsafe { instance.raw.create_device(adapter.raw, &info, None) }?;
        Ok(Self {
            structures: khr::acceleration_structure::Device::new(&instance.raw, &raw),
            ray_tracing: khr::ray_tracing_pipeline::Device::new(&instance.raw, &raw),
            raw,
            tuning: adapter.tuning,
            instance: instance.clone(),
        })
    }
}

impl Drop for LogicalDevice {
    fn drop(&mut self) {
        // SAFETY: every handle made from the device holds it, so none is left.
        unsafe { self.raw.destroy_device(None) };
    }
}
