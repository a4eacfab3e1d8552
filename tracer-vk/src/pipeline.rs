//! The compute pipeline and the ray-tracing pipeline.

use std::sync::Arc;

use ash::vk::{self, PipelineCreateFlags as Flags};
use sdf_gpu::host::{Launch, Shader, Stage};

use crate::alignment::{BindingTableLayout, GROUPS};
use crate::bindings::Bindings;
use crate::buffer::AddressedBuffer;
use crate::commands::Commands;
use crate::context::Context;
use crate::handle::Owned;
use crate::logical::LogicalDevice;
use crate::{Backend, Error, Result};

pub(crate) struct Pipeline {
    raw: Owned<vk::Pipeline>,
    /// For ray tracing only.
    table: Option<BindingTable>,
    pub(crate) bindings: Bindings,
    /// The most groups that one dispatch may have.
    pub(crate) max_groups: u32,
}

/// A shader binding table.
struct BindingTable {
    regions: [vk::StridedDeviceAddressRegionKHR; 3],
    _records: AddressedBuffer,
}

impl Pipeline {
    pub(crate) fn new(
        context: &Arc<Context>,
        backend: Backend,
        shaders: &[Shader],
    ) -> Result<Self> {
        let (device, limits) = (&context.device, &context.adapter.limits);
        let bindings = Bindings::new(device, backend)?;
        let mut max_groups = limits.workgroups_in_y;
        let (raw, table) = if backend == Backend::RayTracing {
            max_groups = max_groups.min(limits.ray_invocations / Launch::GROUP);
            let raw = ray_tracing_pipeline(device, &bindings, shaders, Flags::empty())?;
            let table = BindingTable::new(context, &raw)?;
            (raw, Some(table))
        } else {
            (compute_pipeline(device, &bindings, shaders, Flags::empty())?, None)
        };
        Ok(Self { raw, table, bindings, max_groups })
    }

    /// # Safety
    /// Every binding that the shaders use must be set to something that lives until the commands
    /// have run, and that is large enough for the launch.
    pub(crate) unsafe fn dispatch<'a>(
        &'a self,
        commands: &Commands<'a>,
        launch: &Launch,
        groups: u32,
    ) {
        assert!(groups <= self.max_groups);
        let point = match self.table {
            Some(_) => vk::PipelineBindPoint::RAY_TRACING_KHR,
            None => vk::PipelineBindPoint::COMPUTE,
        };
        self.bindings.bind(commands, point, launch);
        let (device, raw) = commands.next();
        // SAFETY: the size was just checked, and the caller answers for the bindings.
        unsafe {
            device.raw.cmd_bind_pipeline(raw, point, *self.raw);
            if let Some(BindingTable { regions: [start, miss, hit], .. }) = &self.table {
                let (functions, callable) = (&device.ray_tracing, &Default::default());
                functions.cmd_trace_rays(raw, start, miss, hit, callable, Launch::GROUP, groups, 1);
            } else {
                device.raw.cmd_dispatch(raw, 1, groups, 1);
            }
        }
    }
}

impl BindingTable {
    fn new(context: &Arc<Context>, pipeline: &Owned<vk::Pipeline>) -> Result<Self> {
        let limits = context.adapter.limits.groups;
        let size = GROUPS * limits.handle_size as usize;
        let functions = &context.device.ray_tracing;
        // SAFETY: the pipeline has this many groups.
        let handles = unsafe {
            functions.get_ray_tracing_shader_group_handles(**pipeline, 0, GROUPS as u32, size)
        }?;
        let layout = BindingTableLayout::new(limits);
        let usage = vk::BufferUsageFlags::SHADER_BINDING_TABLE_KHR;
        let contents = layout.contents(&handles);
        let records = AddressedBuffer::with(context, &contents, limits.base_alignment, usage)?;
        Ok(Self { regions: layout.regions(records.address), _records: records })
    }
}

fn module(
    device: &Arc<LogicalDevice>,
    shaders: &[Shader],
    stage: Stage,
) -> Result<Owned<vk::ShaderModule>> {
    let shader = shaders.iter().find(|shader| shader.stage == stage).ok_or_else(|| {
        Error::unavailable(
            format!("the package has no {stage:?} shader"),
            "build it for the device's back end",
        )
    })?;
    let code = sdf_gpu::host::compile(shader, device.tuning)?;
    release_free_memory();
    let info = vk::ShaderModuleCreateInfo::default().code(&code);
    // SAFETY: the code is shaderc's output for Vulkan 1.2, and the handle is new.
    Ok(unsafe { Owned::new(device, device.raw.create_shader_module(&info, None)?) })
}

/// Returns freed memory to the system. Each stage of compiling may run on another thread, and glibc
/// would not let that thread reuse what the last one freed.
fn release_free_memory() {
    // SAFETY: it has no preconditions, and touches no memory that is in use.
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    unsafe {
        libc::malloc_trim(0);
    }
}

/// Frees memory before the first dispatch, at which lavapipe generates machine code. A small shader
/// has freed too little to matter.
fn release_after_large(shaders: &[Shader]) {
    const LARGE_BYTES: usize = 500_000;
    if shaders.iter().any(|shader| shader.source.len() > LARGE_BYTES) {
        release_free_memory();
    }
}

fn stage_info(
    stage: vk::ShaderStageFlags,
    module: &Owned<vk::ShaderModule>,
) -> vk::PipelineShaderStageCreateInfo<'_> {
    vk::PipelineShaderStageCreateInfo::default().stage(stage).module(**module).name(c"main")
}

pub(crate) fn compute_pipeline(
    device: &Arc<LogicalDevice>,
    bindings: &Bindings,
    shaders: &[Shader],
    flags: Flags,
) -> Result<Owned<vk::Pipeline>> {
    let module = module(device, shaders, Stage::Compute)?;
    let info = vk::ComputePipelineCreateInfo::default()
        .stage(stage_info(vk::ShaderStageFlags::COMPUTE, &module))
        .flags(flags)
        .layout(*bindings.layout);
    // SAFETY: the module and the layout are this device's, and the handle is new.
    unsafe {
        let made = device.raw.create_compute_pipelines(vk::PipelineCache::null(), &[info], None);
        release_after_large(shaders);
        Ok(Owned::new(device, made.map_err(|(_, error)| error)?[0]))
    }
}

pub(crate) fn ray_tracing_pipeline(
    device: &Arc<LogicalDevice>,
    bindings: &Bindings,
    shaders: &[Shader],
    flags: Flags,
) -> Result<Owned<vk::Pipeline>> {
    type Kind = vk::RayTracingShaderGroupTypeKHR;
    const NONE: u32 = vk::SHADER_UNUSED_KHR;

    let start = module(device, shaders, Stage::RayGeneration)?;
    let miss = module(device, shaders, Stage::Miss)?;
    let triangle_hit = module(device, shaders, Stage::TriangleHit)?;
    let brick_hit = module(device, shaders, Stage::BrickHit)?;
    let intersection = module(device, shaders, Stage::Intersection)?;
    let stages = [
        stage_info(vk::ShaderStageFlags::RAYGEN_KHR, &start),
        stage_info(vk::ShaderStageFlags::MISS_KHR, &miss),
        stage_info(vk::ShaderStageFlags::CLOSEST_HIT_KHR, &triangle_hit),
        stage_info(vk::ShaderStageFlags::CLOSEST_HIT_KHR, &brick_hit),
        stage_info(vk::ShaderStageFlags::INTERSECTION_KHR, &intersection),
    ];
    let group = |kind, general, closest_hit, intersection| {
        vk::RayTracingShaderGroupCreateInfoKHR::default()
            .ty(kind)
            .general_shader(general)
            .closest_hit_shader(closest_hit)
            .any_hit_shader(NONE)
            .intersection_shader(intersection)
    };
    let groups: [_; GROUPS] = [
        group(Kind::GENERAL, 0, NONE, NONE),
        group(Kind::GENERAL, 1, NONE, NONE),
        group(Kind::TRIANGLES_HIT_GROUP, NONE, 2, NONE),
        group(Kind::PROCEDURAL_HIT_GROUP, NONE, 3, 4),
    ];
    let info = vk::RayTracingPipelineCreateInfoKHR::default()
        .stages(&stages)
        .groups(&groups)
        .max_pipeline_ray_recursion_depth(1)
        .flags(flags)
        .layout(*bindings.layout);
    let (at_once, no_cache) = (vk::DeferredOperationKHR::null(), vk::PipelineCache::null());
    // SAFETY: the back end enabled the extension, the groups index `stages`, and the handle is new.
    unsafe {
        let made =
            device.ray_tracing.create_ray_tracing_pipelines(at_once, no_cache, &[info], None);
        release_after_large(shaders);
        Ok(Owned::new(device, made.map_err(|(_, error)| error)?[0]))
    }
}
