//! The acceleration structures of the ray-tracing back end.

use std::sync::Arc;

use ash::vk::{self, AccelerationStructureTypeKHR as Level, BufferUsageFlags as Usage};
use sdf_gpu::Package;
use sdf_gpu::host::{Model, Placed};

use crate::buffer::{AddressedBuffer, Buffer};
use crate::context::Context;
use crate::handle::Owned;
use crate::{Error, Result};

const TRIANGLE_HIT_GROUP: u32 = 0;
const BOX_HIT_GROUP: u32 = 1;
/// The alignment that instances need, which is the largest of any build input.
const INPUT_ALIGNMENT: u64 = 16;

/// A top-level acceleration structure (TLAS), over a bottom-level one (BLAS) for each model.
pub(crate) struct SceneAcceleration {
    top: AccelerationStructure,
    models: Vec<(Model, Option<Arc<AccelerationStructure>>)>,
}

impl SceneAcceleration {
    /// `earlier` must have been built for the same triangles. Its BLAS is reused for each model
    /// that has not changed.
    pub(crate) fn new(
        context: &Arc<Context>,
        package: &Package,
        earlier: Option<&Self>,
    ) -> Result<Self> {
        let build = |(index, model): (usize, &Model)| {
            let built = match (earlier.and_then(|it| it.models.get(index)), model) {
                (Some((known, built)), _) if known == model => built.clone(),
                (_, Model::Boxes(corners)) => {
                    AccelerationStructure::of_boxes(context, corners)?.map(Arc::new)
                }
                (_, Model::Triangles(range)) => {
                    AccelerationStructure::of_triangles(context, &package.triangles[range.clone()])?
                        .map(Arc::new)
                }
            };
            Ok((model.clone(), built))
        };
        let models: Vec<_> =
            package.structure.models.iter().enumerate().map(build).collect::<Result<_>>()?;
        let instances = package.structure.instances.iter().filter_map(|placed| {
            let (model, built) = &models[placed.model];
            let hit_group =
                if matches!(model, Model::Boxes(_)) { BOX_HIT_GROUP } else { TRIANGLE_HIT_GROUP };
            Some(built.as_ref()?.instance(placed, hit_group))
        });
        Ok(Self {
            top: AccelerationStructure::of_instances(context, &Vec::from_iter(instances))?,
            models,
        })
    }

    pub(crate) fn raw(&self) -> vk::AccelerationStructureKHR {
        *self.top.raw
    }
}

struct AccelerationStructure {
    raw: Owned<vk::AccelerationStructureKHR>,
    address: vk::DeviceAddress,
    _storage: Buffer,
}

impl AccelerationStructure {
    fn of_triangles(context: &Arc<Context>, corners: &[[f32; 9]]) -> Result<Option<Self>> {
        let count = checked_count(context, corners.len(), "triangles")?;
        if count == 0 {
            return Ok(None);
        }
        let describe = |address| {
            let triangles = vk::AccelerationStructureGeometryTrianglesDataKHR::default()
                .vertex_format(vk::Format::R32G32B32_SFLOAT)
                .vertex_data(address)
                .vertex_stride(size_of::<[f32; 3]>() as u64)
                .max_vertex(3 * count - 1)
                .index_type(vk::IndexType::NONE_KHR);
            (vk::GeometryTypeKHR::TRIANGLES, vk::AccelerationStructureGeometryDataKHR { triangles })
        };
        let input = bytemuck::cast_slice(corners);
        Self::build(context, Level::BOTTOM_LEVEL, input, count, describe).map(Some)
    }

    fn of_boxes(context: &Arc<Context>, corners: &[[f32; 6]]) -> Result<Option<Self>> {
        let count = checked_count(context, corners.len(), "bricks")?;
        if count == 0 {
            return Ok(None);
        }
        let describe = |address| {
            let aabbs = vk::AccelerationStructureGeometryAabbsDataKHR::default()
                .data(address)
                .stride(size_of::<vk::AabbPositionsKHR>() as u64);
            (vk::GeometryTypeKHR::AABBS, vk::AccelerationStructureGeometryDataKHR { aabbs })
        };
        let input = bytemuck::cast_slice(corners);
        Self::build(context, Level::BOTTOM_LEVEL, input, count, describe).map(Some)
    }

    fn of_instances(
        context: &Arc<Context>,
        instances: &[vk::AccelerationStructureInstanceKHR],
    ) -> Result<Self> {
        // SAFETY: an instance is 64 bytes with no padding, and both fields of its union fill it.
        let input = unsafe {
            std::slice::from_raw_parts(instances.as_ptr().cast(), size_of_val(instances))
        };
        let describe = |address| {
            let instances =
                vk::AccelerationStructureGeometryInstancesDataKHR::default().data(address);
            (vk::GeometryTypeKHR::INSTANCES, vk::AccelerationStructureGeometryDataKHR { instances })
        };
        Self::build(context, Level::TOP_LEVEL, input, instances.len() as u32, describe)
    }

    fn instance(&self, placed: &Placed, hit_group: u32) -> vk::AccelerationStructureInstanceKHR {
        let flags = vk::GeometryInstanceFlagsKHR::TRIANGLE_FACING_CULL_DISABLE.as_raw() as u8;
        vk::AccelerationStructureInstanceKHR {
            transform: vk::TransformMatrixKHR { matrix: placed.transform },
            instance_custom_index_and_mask: vk::Packed24_8::new(placed.index, placed.mask as u8),
            instance_shader_binding_table_record_offset_and_flags: vk::Packed24_8::new(
                hit_group, flags,
            ),
            acceleration_structure_reference: vk::AccelerationStructureReferenceKHR {
                device_handle: self.address,
            },
        }
    }

    /// Uploads `count` primitives and builds a structure over them. `describe` is given their
    /// device address.
    fn build(
        context: &Arc<Context>,
        level: Level,
        input: &[u8],
        count: u32,
        describe: impl FnOnce(vk::DeviceOrHostAddressConstKHR) -> Geometry,
    ) -> Result<Self> {
        let usage = Usage::ACCELERATION_STRUCTURE_BUILD_INPUT_READ_ONLY_KHR;
        let input = AddressedBuffer::with(context, input, INPUT_ALIGNMENT, usage)?;
        let (kind, data) =
            describe(vk::DeviceOrHostAddressConstKHR { device_address: input.address });
        let geometries = [vk::AccelerationStructureGeometryKHR::default()
            .geometry_type(kind)
            .geometry(data)
            .flags(vk::GeometryFlagsKHR::OPAQUE)];
        let info = vk::AccelerationStructureBuildGeometryInfoKHR::default()
            .ty(level)
            .flags(vk::BuildAccelerationStructureFlagsKHR::PREFER_FAST_TRACE)
            .mode(vk::BuildAccelerationStructureModeKHR::BUILD)
            .geometries(&geometries);

        let mut sizes = vk::AccelerationStructureBuildSizesInfoKHR::default();
        let on_device = vk::AccelerationStructureBuildTypeKHR::DEVICE;
        let functions = &context.device.structures;
        // SAFETY: the back end enabled the extension, and there is a count for the one geometry.
        unsafe {
            functions.get_acceleration_structure_build_sizes(
                on_device,
                &info,
                &[count],
                &mut sizes,
            );
        }
        let structure = Self::allocate(context, level, sizes.acceleration_structure_size)?;
        let alignment = context.adapter.limits.scratch_alignment;
        let scratch = AddressedBuffer::new(
            context,
            sizes.build_scratch_size,
            alignment,
            Usage::STORAGE_BUFFER,
        )?;

        let info = info
            .dst_acceleration_structure(*structure.raw)
            .scratch_data(vk::DeviceOrHostAddressKHR { device_address: scratch.address });
        let range = vk::AccelerationStructureBuildRangeInfoKHR::default().primitive_count(count);
        context.run(|commands| {
            let (_, raw) = commands.next();
            // SAFETY: the input, scratch and storage are as large and as aligned as the device
            // asked, and outlive the submission.
            unsafe { functions.cmd_build_acceleration_structures(raw, &[info], &[&[range]]) };
        })?;
        Ok(structure)
    }

    fn allocate(context: &Arc<Context>, level: Level, size: u64) -> Result<Self> {
        let usage = Usage::ACCELERATION_STRUCTURE_STORAGE_KHR | Usage::SHADER_DEVICE_ADDRESS;
        let storage = Buffer::new(context, size, usage)?;
        let (device, functions) = (&context.device, &context.device.structures);
        let info = vk::AccelerationStructureCreateInfoKHR::default()
            .ty(level)
            .buffer(storage.raw())
            .size(size);
        // SAFETY: the handle is new, and its storage is large enough and is dropped after it.
        unsafe {
            let raw = Owned::new(device, functions.create_acceleration_structure(&info, None)?);
            let info = vk::AccelerationStructureDeviceAddressInfoKHR::default()
                .acceleration_structure(*raw);
            let address = functions.get_acceleration_structure_device_address(&info);
            Ok(Self { raw, address, _storage: storage })
        }
    }
}

type Geometry = (vk::GeometryTypeKHR, vk::AccelerationStructureGeometryDataKHR<'static>);

fn checked_count(context: &Context, count: usize, what: &str) -> Result<u32> {
    let limit = context.adapter.limits.primitives.min(u64::from(u32::MAX / 3));
    if count as u64 <= limit {
        return Ok(count as u32);
    }
    let device = &context.adapter.info.name;
    Err(Error::limit(
        format!("the scene has {count} {what}, but {device} traces at most {limit}"),
        "use fewer, or the compute back end",
    ))
}
