//! Recording commands and waiting for them.

use std::cell::Cell;
use std::marker::PhantomData;
use std::sync::Arc;

use ash::vk;

use crate::buffer::Buffer;
use crate::context::Logical;
use crate::handle::Owned;
use crate::{Error, Result};

/// A queue with one command buffer, which is reused for every submission.
pub(crate) struct Queue {
    raw: vk::Queue,
    pool: Owned<vk::CommandPool>,
    commands: vk::CommandBuffer,
    fence: Owned<vk::Fence>,
    is_lost: bool,
}

impl Queue {
    pub(crate) fn new(device: &Arc<Logical>, family: u32) -> Result<Self> {
        let pool = vk::CommandPoolCreateInfo::default()
            .flags(vk::CommandPoolCreateFlags::TRANSIENT)
            .queue_family_index(family);
        // SAFETY: the device was made with one queue of this family, and each handle is new.
        unsafe {
            let pool = Owned::new(device, device.raw.create_command_pool(&pool, None)?);
            let fence = Owned::new(device, device.raw.create_fence(&Default::default(), None)?);
            let one = vk::CommandBufferAllocateInfo::default()
                .command_pool(*pool)
                .command_buffer_count(1);
            let commands = device.raw.allocate_command_buffers(&one)?[0];
            let raw = device.raw.get_device_queue(family, 0);
            Ok(Self { raw, pool, commands, fence, is_lost: false })
        }
    }

    pub(crate) fn run<'a>(
        &mut self,
        device: &'a Logical,
        record: impl FnOnce(&Commands<'a>),
    ) -> Result<()> {
        if self.is_lost {
            return Err(Error::DeviceLost);
        }
        let outcome = self.submit_and_wait(device, record);
        if let Err(failure) = outcome {
            // The caller is about to drop what the commands use, so they must have ended.
            // SAFETY: `&mut self` is exclusive access to the queue.
            let idle = unsafe { device.raw.queue_wait_idle(self.raw) };
            self.is_lost = failure == vk::Result::ERROR_DEVICE_LOST || idle.is_err();
        }
        Ok(outcome?)
    }

    fn submit_and_wait<'a>(
        &mut self,
        device: &'a Logical,
        record: impl FnOnce(&Commands<'a>),
    ) -> ash::prelude::VkResult<()> {
        let once = vk::CommandBufferBeginInfo::default()
            .flags(vk::CommandBufferUsageFlags::ONE_TIME_SUBMIT);
        // SAFETY: the last submission has ended, and `&mut self` is exclusive access.
        unsafe {
            device.raw.reset_fences(&[*self.fence])?;
            device.raw.reset_command_pool(*self.pool, vk::CommandPoolResetFlags::empty())?;
            device.raw.begin_command_buffer(self.commands, &once)?;
        }
        let commands = Commands { device, raw: self.commands, resources: PhantomData };
        record(&commands);
        commands.barrier(vk::PipelineStageFlags::HOST, vk::AccessFlags::HOST_READ);

        let buffers = [self.commands];
        let submission = [vk::SubmitInfo::default().command_buffers(&buffers)];
        // SAFETY: what the commands use is borrowed for `'a`, which outlasts the wait.
        unsafe {
            device.raw.end_command_buffer(self.commands)?;
            device.raw.queue_submit(self.raw, &submission, *self.fence)?;
            device.raw.wait_for_fences(&[*self.fence], true, u64::MAX)
        }
    }
}

/// A command buffer that is recording. What its commands use is borrowed until they have run.
pub(crate) struct Commands<'a> {
    device: &'a Logical,
    raw: vk::CommandBuffer,
    /// Invariant, so that `'a` cannot shrink to a borrow that ends before the submission.
    resources: PhantomData<Cell<&'a ()>>,
}

impl<'a> Commands<'a> {
    /// Gives the means to record one command, which will wait for all before it and see their
    /// writes. Nothing here could usefully overlap, so a full barrier costs nothing.
    pub(crate) fn next(&self) -> (&'a Logical, vk::CommandBuffer) {
        let access = vk::AccessFlags::MEMORY_READ | vk::AccessFlags::MEMORY_WRITE;
        self.barrier(vk::PipelineStageFlags::ALL_COMMANDS, access);
        (self.device, self.raw)
    }

    pub(crate) fn zero(&self, buffer: &'a Buffer) {
        let (device, raw) = self.next();
        // SAFETY: every buffer can be a transfer's destination.
        unsafe { device.raw.cmd_fill_buffer(raw, buffer.raw(), 0, vk::WHOLE_SIZE, 0) };
    }

    /// Writes up to 64 KiB to the buffer's start, with no staging.
    pub(crate) fn update(&self, buffer: &'a Buffer, words: &[u32]) {
        let bytes: &[u8] = bytemuck::cast_slice(words);
        assert!(bytes.len() as u64 <= buffer.size().min(1 << 16));
        if !bytes.is_empty() {
            let (device, raw) = self.next();
            // SAFETY: the bytes are whole words, and were just checked to fit.
            unsafe { device.raw.cmd_update_buffer(raw, buffer.raw(), 0, bytes) };
        }
    }

    /// Copies the first `size` bytes of `from` to `offset` in `to`.
    pub(crate) fn copy(&self, from: &'a Buffer, to: &'a Buffer, offset: u64, size: u64) {
        assert!(size <= from.size() && offset + size <= to.size());
        if size > 0 {
            let region = vk::BufferCopy { src_offset: 0, dst_offset: offset, size };
            let (device, raw) = self.next();
            // SAFETY: every buffer allows transfers, and the region was just checked to fit.
            unsafe { device.raw.cmd_copy_buffer(raw, from.raw(), to.raw(), &[region]) };
        }
    }

    fn barrier(&self, stage: vk::PipelineStageFlags, access: vk::AccessFlags) {
        let barrier = vk::MemoryBarrier::default()
            .src_access_mask(vk::AccessFlags::MEMORY_WRITE)
            .dst_access_mask(access);
        let (earlier, flags) = (vk::PipelineStageFlags::ALL_COMMANDS, vk::DependencyFlags::empty());
        let device = &self.device.raw;
        // SAFETY: the command buffer is recording, and the barrier names no resource.
        unsafe {
            device.cmd_pipeline_barrier(self.raw, earlier, stage, flags, &[barrier], &[], &[])
        };
    }
}
