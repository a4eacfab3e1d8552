//! Recording commands and waiting for them.

use std::cell::Cell;
use std::marker::PhantomData;
use std::sync::Arc;
use std::time::Instant;

use ash::vk;

use crate::adapter::Clock;
use crate::handle::Owned;
use crate::logical::LogicalDevice;
use crate::{Error, Result};

/// How long a submission took.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Elapsed {
    /// Seconds of work on the device.
    pub(crate) working: f64,
    /// The other seconds: in the device's queue, and in submission and completion.
    pub(crate) waiting: f64,
}

/// A queue with one command buffer, which is reused for every submission.
pub(crate) struct Queue {
    raw: vk::Queue,
    pool: Owned<vk::CommandPool>,
    commands: vk::CommandBuffer,
    fence: Owned<vk::Fence>,
    timestamps: Option<(Owned<vk::QueryPool>, Clock)>,
    /// The shortest time that any submission has taken. With no timestamps, it is the estimate of
    /// the time spent waiting.
    least_seconds: f64,
    is_lost: bool,
}

impl Queue {
    pub(crate) fn new(
        device: &Arc<LogicalDevice>,
        family: u32,
        clock: Option<Clock>,
    ) -> Result<Self> {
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
            let two = vk::QueryPoolCreateInfo::default()
                .query_type(vk::QueryType::TIMESTAMP)
                .query_count(2);
            let queries = clock.map(|_| device.raw.create_query_pool(&two, None)).transpose()?;
            let timestamps = queries.map(|queries| Owned::new(device, queries)).zip(clock);
            Ok(Self {
                raw,
                pool,
                commands,
                fence,
                timestamps,
                least_seconds: f64::INFINITY,
                is_lost: false,
            })
        }
    }

    pub(crate) fn run<'a>(
        &mut self,
        device: &'a LogicalDevice,
        record: impl FnOnce(&Commands<'a>),
    ) -> Result<Elapsed> {
        if self.is_lost {
            return Err(Error::DeviceLost);
        }
        let start = Instant::now();
        let outcome = self.submit_and_wait(device, record);
        if let Err(failure) = outcome {
            // The caller is about to drop what the commands use, so they must have ended.
            // SAFETY: `&mut self` is exclusive access to the queue.
            let idle = unsafe { device.raw.queue_wait_idle(self.raw) };
            self.is_lost = failure == vk::Result::ERROR_DEVICE_LOST || idle.is_err();
        }
        outcome?;
        let whole = start.elapsed().as_secs_f64();
        self.least_seconds = self.least_seconds.min(whole);
        let working = self.timed_seconds(device).unwrap_or(whole - self.least_seconds).min(whole);
        Ok(Elapsed { working, waiting: whole - working })
    }

    /// The seconds between the last submission's two timestamps.
    fn timed_seconds(&self, device: &LogicalDevice) -> Option<f64> {
        let ((queries, clock), mut ticks) = (self.timestamps.as_ref()?, [0_u64; 2]);
        let flags = vk::QueryResultFlags::TYPE_64;
        // SAFETY: the submission that wrote both has ended.
        unsafe { device.raw.get_query_pool_results(**queries, 0, &mut ticks, flags) }.ok()?;
        let passed = ticks[1].wrapping_sub(ticks[0]) & u64::MAX >> (64 - clock.bits.min(64));
        // A driver that gives both the same time has not timed anything.
        (passed > 0).then_some(passed as f64 * clock.tick_seconds)
    }

    fn submit_and_wait<'a>(
        &mut self,
        device: &'a LogicalDevice,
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
        let stamp = |index: u32| {
            let Some((queries, _)) = &self.timestamps else { return };
            let stage = vk::PipelineStageFlags::BOTTOM_OF_PIPE;
            // SAFETY: the command buffer is recording, and the pool has this query.
            unsafe {
                device.raw.cmd_reset_query_pool(self.commands, **queries, index, 1);
                device.raw.cmd_write_timestamp(self.commands, stage, **queries, index);
            }
        };
        stamp(0);
        record(&commands);
        stamp(1);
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
    device: &'a LogicalDevice,
    raw: vk::CommandBuffer,
    /// Invariant, so that `'a` cannot shrink to a borrow that ends before the submission.
    resources: PhantomData<Cell<&'a ()>>,
}

impl<'a> Commands<'a> {
    /// Records a full barrier, and returns the handles with which to record the next command. No
    /// two commands here could usefully overlap, so the barrier costs nothing.
    pub(crate) fn next(&self) -> (&'a LogicalDevice, vk::CommandBuffer) {
        let access = vk::AccessFlags::MEMORY_READ | vk::AccessFlags::MEMORY_WRITE;
        self.barrier(vk::PipelineStageFlags::ALL_COMMANDS, access);
        (self.device, self.raw)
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
