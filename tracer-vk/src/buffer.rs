//! Buffers on the device, and the staging buffers that fill and read them.

use std::sync::Arc;

use ash::vk::{self, BufferUsageFlags as Usage};
use bytemuck::Pod;
use gpu_allocator::MemoryLocation;
use gpu_allocator::vulkan::{Allocation, AllocationCreateDesc, AllocationScheme};

use crate::commands::Commands;
use crate::context::Context;
use crate::handle::Owned;
use crate::{Error, Result, alignment};

/// Vulkan has no empty buffers, and a shader's block may start with a vector.
const SMALLEST_BYTES: u64 = 64;
const TEXEL_BYTES: u64 = 16;
/// The most that `vkCmdUpdateBuffer` can write, with no staging buffer.
const MOST_UPDATED_BYTES: usize = 1 << 16;
/// Uploads go in pieces of this size, so that staging does not make a third whole copy of a large
/// mesh.
const UPLOAD_BYTES: usize = 4 << 20;

pub(crate) struct Buffer {
    /// A view of it as texels of four words, on a device whose shaders read data that way.
    texels: Option<Owned<vk::BufferView>>,
    raw: Owned<vk::Buffer>,
    memory: Memory,
    size: u64,
}

struct Memory {
    allocation: Allocation,
    context: Arc<Context>,
}

impl Drop for Memory {
    fn drop(&mut self) {
        // This fails only for an allocation from another allocator.
        let _ = self.context.allocator().free(std::mem::take(&mut self.allocation));
    }
}

impl Buffer {
    /// At least `size` undefined bytes of device-local memory.
    pub(crate) fn new(context: &Arc<Context>, size: u64, usage: Usage) -> Result<Self> {
        Self::allocate(context, size, usage, MemoryLocation::GpuOnly)
    }

    /// A storage buffer that holds `data`, or zeros if there is none. `what` names it in an error.
    pub(crate) fn storage<T: Pod>(context: &Arc<Context>, what: &str, data: &[T]) -> Result<Self> {
        let size = (size_of_val(data) as u64).next_multiple_of(TEXEL_BYTES);
        let mut buffer = Self::undefined_storage(context, what, size)?;
        let bytes: &[u8] = bytemuck::cast_slice(data);
        if bytes.len() <= MOST_UPDATED_BYTES {
            context.run(|commands| {
                commands.zero(&buffer);
                commands.update(&buffer, bytemuck::cast_slice(data));
            })?;
        } else {
            buffer.upload(0, bytes)?;
        }
        let device = &context.device;
        if device.tuning.reads_texels {
            let info = vk::BufferViewCreateInfo::default()
                .buffer(buffer.raw())
                .format(vk::Format::R32G32B32A32_UINT)
                .range(vk::WHOLE_SIZE);
            // SAFETY: the buffer is bound and has the usage, every device has the format, and one
            // that reads texels has room for as many as a storage buffer holds.
            let view = unsafe { Owned::new(device, device.raw.create_buffer_view(&info, None)?) };
            buffer.texels = Some(view);
        }
        Ok(buffer)
    }

    pub(crate) fn zeroed_storage(context: &Arc<Context>, what: &str, size: u64) -> Result<Self> {
        let buffer = Self::undefined_storage(context, what, size)?;
        context.run(|commands| commands.zero(&buffer))?;
        Ok(buffer)
    }

    /// A storage buffer with undefined contents, for one that is written before it is read.
    pub(crate) fn undefined_storage(context: &Arc<Context>, what: &str, size: u64) -> Result<Self> {
        let limit = context.adapter.limits.storage_bytes;
        if size > limit {
            let message = format!(
                "{what} would take {} MiB, but a buffer on {} holds at most {} MiB",
                size.div_ceil(1 << 20),
                context.adapter.info.name,
                limit >> 20
            );
            return Err(Error::limit(message, "use less detail, or another device"));
        }
        Self::new(context, size, Usage::STORAGE_BUFFER | Usage::UNIFORM_TEXEL_BUFFER)
    }

    fn allocate(
        context: &Arc<Context>,
        size: u64,
        usage: Usage,
        location: MemoryLocation,
    ) -> Result<Self> {
        let (device, size) = (&context.device, size.max(SMALLEST_BYTES));
        if size > context.adapter.limits.allocation_bytes {
            return Err(Error::OutOfMemory);
        }
        let info = vk::BufferCreateInfo::default()
            .size(size)
            .usage(usage | Usage::TRANSFER_SRC | Usage::TRANSFER_DST);
        // SAFETY: the size is not zero, and the handle is new.
        let raw = unsafe { Owned::new(device, device.raw.create_buffer(&info, None)?) };
        let allocation = context.allocator().allocate(&AllocationCreateDesc {
            name: "buffer",
            // SAFETY: the buffer is this device's.
            requirements: unsafe { device.raw.get_buffer_memory_requirements(*raw) },
            location,
            linear: true,
            allocation_scheme: AllocationScheme::GpuAllocatorManaged,
        })?;
        let memory = Memory { allocation, context: context.clone() };
        let allocation = &memory.allocation;
        // SAFETY: the allocation meets the buffer's requirements, and is freed after it.
        unsafe { device.raw.bind_buffer_memory(*raw, allocation.memory(), allocation.offset()) }?;
        Ok(Self { texels: None, raw, memory, size })
    }

    pub(crate) fn raw(&self) -> vk::Buffer {
        *self.raw
    }

    pub(crate) fn texels(&self) -> Option<vk::BufferView> {
        self.texels.as_deref().copied()
    }

    pub(crate) fn size(&self) -> u64 {
        self.size
    }

    fn upload(&self, mut offset: u64, bytes: &[u8]) -> Result<()> {
        let context = &self.memory.context;
        let mut staging = Staging::new(context, bytes.len().min(UPLOAD_BYTES) as u64)?;
        for piece in bytes.chunks(UPLOAD_BYTES) {
            staging.write(piece);
            context.run(|commands| commands.copy(&staging.0, self, offset, piece.len() as u64))?;
            offset += piece.len() as u64;
        }
        Ok(())
    }
}

/// The transfer commands.
impl<'a> Commands<'a> {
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
}

/// Device-local bytes that start at an aligned device address; for ray tracing only.
pub(crate) struct AddressedBuffer {
    buffer: Buffer,
    offset: u64,
    pub(crate) address: vk::DeviceAddress,
}

impl AddressedBuffer {
    pub(crate) fn new(context: &Arc<Context>, size: u64, align: u64, usage: Usage) -> Result<Self> {
        let usage = usage | Usage::SHADER_DEVICE_ADDRESS;
        let buffer = Buffer::new(context, alignment::padded_size(size, align), usage)?;
        let info = vk::BufferDeviceAddressInfo::default().buffer(buffer.raw());
        // SAFETY: the buffer is bound, and has the usage, which the ray-tracing back end enables.
        let start = unsafe { context.device.raw.get_buffer_device_address(&info) };
        let offset = alignment::aligning_offset(start, align);
        Ok(Self { buffer, offset, address: start + offset })
    }

    pub(crate) fn with(
        context: &Arc<Context>,
        bytes: &[u8],
        align: u64,
        usage: Usage,
    ) -> Result<Self> {
        let addressed = Self::new(context, bytes.len() as u64, align, usage)?;
        addressed.buffer.upload(addressed.offset, bytes)?;
        Ok(addressed)
    }
}

/// A buffer that the host reads and writes directly. Its memory is coherent, so needs no flushing.
pub(crate) struct Staging(Buffer);

impl Staging {
    pub(crate) fn new(context: &Arc<Context>, size: u64) -> Result<Self> {
        Buffer::allocate(context, size, Usage::empty(), MemoryLocation::GpuToCpu).map(Self)
    }

    pub(crate) fn buffer(&self) -> &Buffer {
        &self.0
    }

    pub(crate) fn write<T: Pod>(&mut self, data: &[T]) {
        let mapped = self.0.memory.allocation.mapped_slice_mut().expect("staging is mapped");
        mapped[..size_of_val(data)].copy_from_slice(bytemuck::cast_slice(data));
    }

    pub(crate) fn read<T: Pod>(&self, data: &mut [T]) {
        let mapped = self.0.memory.allocation.mapped_slice().expect("staging is mapped");
        let bytes: &mut [u8] = bytemuck::cast_slice_mut(data);
        bytes.copy_from_slice(&mapped[..bytes.len()]);
    }
}
