//! A logical device, with its queue and its memory.

use std::ffi::CStr;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use gpu_allocator::AllocationSizes;
use gpu_allocator::vulkan::{Allocator, AllocatorCreateDesc};

use crate::adapter::Adapter;
use crate::commands::{Commands, Elapsed, Queue};
use crate::instance::Instance;
use crate::logical::LogicalDevice;
use crate::{Backend, Result};

/// Most scenes need a few kilobytes; larger buffers get allocations of their own.
const MEMORY_BLOCK_BYTES: u64 = 8 << 20;

pub(crate) struct Context {
    /// Declared before the device, so that it frees its memory while that is alive.
    allocator: Mutex<Allocator>,
    queue: Mutex<Queue>,
    pub(crate) device: Arc<LogicalDevice>,
    pub(crate) adapter: Adapter,
    pub(crate) backend: Backend,
}

impl Context {
    /// `extensions` are enabled beside the back end's own; the swapchain's is one.
    pub(crate) fn new(
        instance: &Arc<Instance>,
        adapter: &Adapter,
        backend: Backend,
        extensions: &[&CStr],
    ) -> Result<Arc<Self>> {
        let device = Arc::new(LogicalDevice::new(instance, adapter, backend, extensions)?);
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

    /// [`Self::run`], which also returns how long that took.
    pub(crate) fn run_timed<'a>(&'a self, record: impl FnOnce(&Commands<'a>)) -> Result<Elapsed> {
        let mut queue = self.queue.lock().unwrap_or_else(PoisonError::into_inner);
        let outcome = queue.run(&self.device, record);
        // A validation message says more than the failure that follows from it.
        self.device.instance.log.check().and(outcome)
    }
}
