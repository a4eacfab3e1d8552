//! The acceleration structures of the ray-tracing back end.

use std::sync::Arc;

use ash::vk::{self, AccelerationStructureTypeKHR as Level, BufferUsageFlags as Usage};

use crate::buffer::{Addressed, Buffer};
use crate::context::Context;
use crate::handle::Owned;
use crate::{Error, Result};

const TRIANGLE_HIT_GROUP: u32 = 0;
const BOX_HIT_GROUP: u32 = 1;
/// What instances need, which is the most of any input.
const INPUT_ALIGNMENT: u64 = 16;
const IDENTITY: [f32; 12] = [1., 0., 0., 0., 0., 1., 0., 0., 0., 0., 1., 0.];

/// A top-level structure over the scene's triangles and its boxes.
pub(crate) struct Objects {
    top: Structure,
    triangles: Option<Structure>,
    boxes: Option<Structure>,
}

impl Objects {
    pub(crate) fn new(
        context: &Arc<Context>,
        triangles: &[[f32; 9]],
        boxes: &[[f32; 6]],
    ) -> Result<Self> {
        let triangles = Structure::of_triangles(context, triangles)?;
        let boxes = Structure::of_boxes(context, boxes)?;
        let top = Structure::of_instances(context, triangles.as_ref(), boxes.as_ref())?;
        Ok(Self { top, triangles, boxes })
    }

    /// Keeps the triangles' structure, which is the costly one. On failure nothing changes.
    pub(crate) fn replace_boxes(
        &mut self,
        context: &Arc<Context>,
        boxes: &[[f32; 6]],
    ) -> Result<()> {
        let boxes = Structure::of_boxes(context, boxes)?;
        self.top = Structure::of_instances(context, self.triangles.as_ref(), boxes.as_ref())?;
        self.boxes = boxes;
        Ok(())
    }

    pub(crate) fn raw(&self) -> vk::AccelerationStructureKHR {
        *self.top.raw
    }
}

struct Structure {
    raw: Owned<vk::AccelerationStructureKHR>,
    address: vk::DeviceAddress,
    _storage: Buffer,
}

impl Structure {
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
        let count = checked_count(context, corners.len(), "objects")?;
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
        triangles: Option<&Self>,
        boxes: Option<&Self>,
    ) -> Result<Self> {
        let instances: Vec<_> = [(triangles, TRIANGLE_HIT_GROUP), (boxes, BOX_HIT_GROUP)]
            .into_iter()
            .filter_map(|(structure, hit_group)| Some(structure?.instance(hit_group)))
            .collect();
        // SAFETY: an instance is 64 bytes with no padding, and both fields of its union fill it.
        let input = unsafe {
            std::slice::from_raw_parts(instances.as_ptr().cast(), size_of_val(&instances[..]))
        };
        let describe = |address| {
            let instances =
                vk::AccelerationStructureGeometryInstancesDataKHR::default().data(address);
            (vk::GeometryTypeKHR::INSTANCES, vk::AccelerationStructureGeometryDataKHR { instances })
        };
        Self::build(context, Level::TOP_LEVEL, input, instances.len() as u32, describe)
    }

    /// Its custom index is its hit group, so that a shader can tell triangles from boxes.
    fn instance(&self, hit_group: u32) -> vk::AccelerationStructureInstanceKHR {
        let flags = vk::GeometryInstanceFlagsKHR::TRIANGLE_FACING_CULL_DISABLE.as_raw() as u8;
        vk::AccelerationStructureInstanceKHR {
            transform: vk::TransformMatrixKHR { matrix: IDENTITY },
            instance_custom_index_and_mask: vk::Packed24_8::new(hit_group, u8::MAX),
            instance_shader_binding_table_record_offset_and_flags: vk::Packed24_8::new(
                hit_group, flags,
            ),
            acceleration_structure_reference: vk::AccelerationStructureReferenceKHR {
                device_handle: self.address,
            },
        }
    }

    /// Uploads `count` primitives and builds over them. `describe` is given their address.
    fn build(
        context: &Arc<Context>,
        level: Level,
        input: &[u8],
        count: u32,
        describe: impl FnOnce(vk::DeviceOrHostAddressConstKHR) -> Geometry,
    ) -> Result<Self> {
        let usage = Usage::ACCELERATION_STRUCTURE_BUILD_INPUT_READ_ONLY_KHR;
        let input = Addressed::with(context, input, INPUT_ALIGNMENT, usage)?;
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
        let scratch =
            Addressed::new(context, sizes.build_scratch_size, alignment, Usage::STORAGE_BUFFER)?;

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
    Err(Error::Limit(format!(
        "the scene has {count} {what}, but {} traces at most {limit}; use fewer, or the compute \
         back end",
        context.adapter.info.name
    )))
}
