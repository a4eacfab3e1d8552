//! The descriptor set and the push constants, as every shader sees them.

use std::sync::Arc;

use ash::vk::{self, DescriptorType};
use sdf_gpu::host::{Launch, binding};

use crate::buffer::Buffer;
use crate::commands::Commands;
use crate::context::Context;
use crate::handle::Owned;
use crate::logical::LogicalDevice;
use crate::{Backend, Error, Result};

/// The size that every device allows a uniform buffer.
pub(crate) const UNIFORM_BYTES: u64 = 16 << 10;

const BUFFERS: [u32; 8] = [
    binding::UNIFORMS,
    binding::FILM,
    binding::COUNTERS,
    binding::MESHES,
    binding::ENVIRONMENT,
    binding::TABLES,
    binding::LANES,
    binding::LAYOUT,
];

fn type_of(index: u32) -> DescriptorType {
    match index {
        binding::UNIFORMS => DescriptorType::UNIFORM_BUFFER,
        binding::OBJECTS => DescriptorType::ACCELERATION_STRUCTURE_KHR,
        _ if index > binding::TEXELS => DescriptorType::UNIFORM_TEXEL_BUFFER,
        _ => DescriptorType::STORAGE_BUFFER,
    }
}

pub(crate) struct Bindings {
    device: Arc<LogicalDevice>,
    stages: vk::ShaderStageFlags,
    set: vk::DescriptorSet,
    _pool: Owned<vk::DescriptorPool>,
    pub(crate) layout: Owned<vk::PipelineLayout>,
    _set_layout: Owned<vk::DescriptorSetLayout>,
}

impl Bindings {
    pub(crate) fn new(device: &Arc<LogicalDevice>, backend: Backend) -> Result<Self> {
        type Stages = vk::ShaderStageFlags;
        let mut indices = BUFFERS.to_vec();
        if device.tuning.reads_texels {
            indices.extend(binding::WITH_TEXELS.map(|index| binding::TEXELS + index));
        }
        let mut stages = Stages::COMPUTE;
        if backend == Backend::RayTracing {
            indices.push(binding::OBJECTS);
            stages = Stages::RAYGEN_KHR
                | Stages::MISS_KHR
                | Stages::CLOSEST_HIT_KHR
                | Stages::INTERSECTION_KHR;
        }
        let describe = |index| {
            let entry = vk::DescriptorSetLayoutBinding::default()
                .binding(index)
                .descriptor_type(type_of(index))
                .descriptor_count(1)
                .stage_flags(stages);
            (entry, vk::DescriptorPoolSize { ty: type_of(index), descriptor_count: 1 })
        };
        let (entries, sizes): (Vec<_>, Vec<_>) = indices.into_iter().map(describe).unzip();
        let size = size_of::<Launch>() as u32;
        let constants = [vk::PushConstantRange { stage_flags: stages, offset: 0, size }];

        // SAFETY: each handle is new, and all that each `info` points to outlives its call.
        unsafe {
            let raw = &device.raw;
            let info = vk::DescriptorSetLayoutCreateInfo::default().bindings(&entries);
            let set_layout = Owned::new(device, raw.create_descriptor_set_layout(&info, None)?);
            let set_layouts = [*set_layout];
            let info = vk::PipelineLayoutCreateInfo::default()
                .set_layouts(&set_layouts)
                .push_constant_ranges(&constants);
            let layout = Owned::new(device, raw.create_pipeline_layout(&info, None)?);
            let info = vk::DescriptorPoolCreateInfo::default().max_sets(1).pool_sizes(&sizes);
            let pool = Owned::new(device, raw.create_descriptor_pool(&info, None)?);
            let info = vk::DescriptorSetAllocateInfo::default()
                .descriptor_pool(*pool)
                .set_layouts(&set_layouts);
            let set = raw.allocate_descriptor_sets(&info)?[0];
            let device = device.clone();
            Ok(Self { device, stages, set, _pool: pool, layout, _set_layout: set_layout })
        }
    }

    pub(crate) fn set_buffer(&mut self, index: u32, buffer: &Buffer) {
        let whole = [vk::DescriptorBufferInfo::default().buffer(buffer.raw()).range(buffer.size())];
        self.write(index, vk::WriteDescriptorSet::default().buffer_info(&whole));
        if let Some(view) = buffer.texels() {
            let (views, write) = ([view], vk::WriteDescriptorSet::default());
            self.write(binding::TEXELS + index, write.texel_buffer_view(&views));
        }
    }

    pub(crate) fn set_objects(&mut self, structure: vk::AccelerationStructureKHR) {
        let structures = [structure];
        let mut objects = vk::WriteDescriptorSetAccelerationStructureKHR::default()
            .acceleration_structures(&structures);
        self.write(binding::OBJECTS, vk::WriteDescriptorSet::default().push_next(&mut objects));
    }

    fn write(&mut self, index: u32, write: vk::WriteDescriptorSet<'_>) {
        let write = write
            .dst_set(self.set)
            .dst_binding(index)
            .descriptor_type(type_of(index))
            .descriptor_count(1);
        // SAFETY: no submission is using the set, and `&mut self` is exclusive access to it.
        unsafe { self.device.raw.update_descriptor_sets(&[write], &[]) };
    }

    pub(crate) fn bind<'a>(
        &'a self,
        commands: &Commands<'a>,
        point: vk::PipelineBindPoint,
        launch: &Launch,
    ) {
        let (device, raw) = commands.next();
        let constants = bytemuck::bytes_of(launch);
        // SAFETY: the set and the constants are those that the layout was made for.
        unsafe {
            device.raw.cmd_bind_descriptor_sets(raw, point, *self.layout, 0, &[self.set], &[]);
            device.raw.cmd_push_constants(raw, *self.layout, self.stages, 0, constants);
        }
    }
}

pub(crate) fn write_uniforms(context: &Context, buffer: &Buffer, words: &[u32]) -> Result<()> {
    if size_of_val(words) as u64 > UNIFORM_BYTES {
        let message = format!(
            "the scene has {} numbers that can vary, but a shader takes at most {}",
            words.len(),
            UNIFORM_BYTES / 4
        );
        return Err(Error::limit(message, "use fewer parameters"));
    }
    context.run(|commands| {
        commands.zero(buffer);
        commands.update(buffer, words);
    })
}
