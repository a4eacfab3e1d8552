//! A logical device, with its queue and its memory.

use std::ffi::CStr;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use ash::{khr, vk};
use gpu_allocator::AllocationSizes;
use gpu_allocator::vulkan::{Allocator, AllocatorCreateDesc};
use sdf_gpu::host::Tuning;

use crate::adapter::{Adapter, RAY_TRACING_EXTENSIONS};
use crate::commands::{Commands, Elapsed, Queue};
use crate::instance::Instance;
use crate::{Backend, Result};

/// Most scenes need a few kilobytes; larger buffers get allocations of their own.
const MEMORY_BLOCK_BYTES: u64 = 8 << 20;

/// The device that every other handle is made from, and holds on to.
pub(crate) struct Logical {
    pub(crate) raw: ash::Device,
    /// These two may be called only if the back end is ray tracing.
    pub(crate) structures: khr::acceleration_structure::Device,
    pub(crate) ray_tracing: khr::ray_tracing_pipeline::Device,
    pub(crate) tuning: Tuning,
    pub(crate) instance: Arc<Instance>,
}

impl Logical {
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

impl Drop for Logical {
    fn drop(&mut self) {
        // SAFETY: every handle made from the device holds it, so none is left.
        unsafe { self.raw.destroy_device(None) };
    }
}

pub(crate) struct Context {
    /// Declared before the device, so that it frees its memory while that is alive.
    allocator: Mutex<Allocator>,
    queue: Mutex<Queue>,
    pub(crate) device: Arc<Logical>,
    pub(crate) adapter: Adapter,
    pub(crate) backend: Backend,
}

impl Context {
    /// `extensions` are wanted beyond the back end's own, such as the swapchain's.
    pub(crate) fn new(
        instance: &Arc<Instance>,
        adapter: &Adapter,
        backend: Backend,
        extensions: &[&CStr],
    ) -> Result<Arc<Self>> {
        let device = Arc::new(Logical::new(instance, adapter, backend, extensions)?);
        let queue = Mutex::new(Queue::new(&device, adapter.queue_family, adapter.clock)?);
        let allocator = Mutex::new(Allocator::new(&AllocatorCreateDesc {
            instance: instance.raw.clone(),
            device: device.raw.clone(),
            physical_device: adapter.raw,
            debug_settings: Default::default(),
            buffer_device_address: backend == Backend::RayTracing,
            allocation_sizes: AllocationSizes::new(MEMORY_BLOCK_BYTES, MEMORY_BLOCK_BYTES),
        })?);
        instance.log.check()?;
        Ok(Arc::new(Self { allocator, queue, device, adapter: adapter.clone(), backend }))
    }

    pub(crate) fn allocator(&self) -> MutexGuard<'_, Allocator> {
        self.allocator.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Records commands, runs them, and waits until the host can read what they wrote.
    pub(crate) fn run<'a>(&'a self, record: impl FnOnce(&Commands<'a>)) -> Result<()> {
        self.run_timed(record).map(drop)
    }

    /// The same, and says how long that took.
    pub(crate) fn run_timed<'a>(&'a self, record: impl FnOnce(&Commands<'a>)) -> Result<Elapsed> {
        let mut queue = self.queue.lock().unwrap_or_else(PoisonError::into_inner);
        let outcome = queue.run(&self.device, record);
        // A complaint says more than the failure that follows from it.
        self.device.instance.log.check().and(outcome)
    }
}
