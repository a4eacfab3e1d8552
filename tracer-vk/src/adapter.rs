//! What each physical device is, and what it can do.

use std::ffi::CStr;
use std::fmt;

use ash::{khr, vk};
use sdf_gpu::host::Tuning;

use crate::Result;
use crate::alignment::GroupLimits;
use crate::instance::{Instance, has_extension};

pub(crate) const RAY_TRACING_EXTENSIONS: [&CStr; 3] = [
    khr::acceleration_structure::NAME,
    khr::deferred_host_operations::NAME,
    khr::ray_tracing_pipeline::NAME,
];

/// A kind of device. Earlier kinds are preferred.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum DeviceKind {
    /// A GPU with memory of its own.
    Discrete,
    /// A GPU that shares the host's memory.
    Integrated,
    /// A GPU seen from a virtual machine.
    Virtual,
    /// The driver does not say.
    Other,
    /// Software, such as lavapipe.
    Cpu,
}

impl fmt::Display for DeviceKind {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(match self {
            Self::Discrete => "discrete GPU",
            Self::Integrated => "integrated GPU",
            Self::Virtual => "virtual GPU",
            Self::Other => "other",
            Self::Cpu => "CPU",
        })
    }
}

/// A device, as its driver describes it.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct DeviceInfo {
    /// The driver's name for it.
    pub name: String,
    /// Hardware or software.
    pub kind: DeviceKind,
    /// The driver's name and version.
    pub driver: String,
    /// Major, minor and patch.
    pub vulkan_version: [u32; 3],
    /// As `nvidia-smi` writes it after `GPU-`; empty if the driver is too old to say.
    pub uuid: String,
    /// Whether it has ray-tracing pipelines.
    pub ray_tracing: bool,
    /// Why it cannot render, with the remedy; `None` if it can.
    pub unusable: Option<String>,
}

/// The device limits that the tracer can run into. Those of ray tracing are 0 on a device without
/// it.
#[derive(Clone, Copy, Default)]
pub(crate) struct Limits {
    pub(crate) storage_bytes: u64,
    pub(crate) allocation_bytes: u64,
    pub(crate) workgroups_in_y: u32,
    pub(crate) ray_invocations: u32,
    pub(crate) primitives: u64,
    pub(crate) scratch_alignment: u64,
    pub(crate) groups: GroupLimits,
}

/// The width and the period of a queue's timestamps.
#[derive(Clone, Copy)]
pub(crate) struct Clock {
    pub(crate) bits: u32,
    pub(crate) tick_seconds: f64,
}

#[derive(Clone)]
pub(crate) struct Adapter {
    pub(crate) raw: vk::PhysicalDevice,
    pub(crate) info: DeviceInfo,
    pub(crate) limits: Limits,
    pub(crate) queue_family: u32,
    /// That queue's clock, if it has timestamps.
    pub(crate) clock: Option<Clock>,
    pub(crate) is_portability_subset: bool,
    /// Whether it is lavapipe with wider SIMD vectors than usual, which crash it when it draws a
    /// window.
    pub(crate) has_wide_vectors: bool,
    /// Whether those vectors would crash its ray tracing too.
    pub(crate) is_too_wide_for_rays: bool,
    pub(crate) tuning: Tuning,
}

impl Adapter {
    pub(crate) fn all(instance: &Instance) -> Result<Vec<Self>> {
        instance.physical_devices()?.into_iter().map(|raw| Self::describe(instance, raw)).collect()
    }

    fn describe(instance: &Instance, raw: vk::PhysicalDevice) -> Result<Self> {
        // SAFETY: `raw` is one of this instance's devices.
        let (properties, extensions, families) = unsafe {
            (
                instance.raw.get_physical_device_properties(raw),
                instance.raw.enumerate_device_extension_properties(raw)?,
                instance.raw.get_physical_device_queue_family_properties(raw),
            )
        };
        let queue_family = choose_queue_family(&families);
        let version = properties.api_version;
        let mut adapter = Self {
            raw,
            info: DeviceInfo {
                name: text(properties.device_name_as_c_str()),
                kind: kind_of(properties.device_type),
                driver: "unknown".into(),
                vulkan_version: [
                    vk::api_version_major,
                    vk::api_version_minor,
                    vk::api_version_patch,
                ]
                .map(|part| part(version)),
                uuid: String::new(),
                ray_tracing: false,
                unusable: None,
            },
            limits: Limits::default(),
            tuning: Tuning::default(),
            queue_family: queue_family.unwrap_or(0),
            clock: queue_family.and_then(|index| {
                let bits = families[index as usize].timestamp_valid_bits;
                let tick_seconds = f64::from(properties.limits.timestamp_period) * 1e-9;
                (bits > 0 && tick_seconds > 0.0).then_some(Clock { bits, tick_seconds })
            }),
            is_portability_subset: has_extension(&extensions, khr::portability_subset::NAME),
            has_wide_vectors: false,
            is_too_wide_for_rays: false,
        };
        if version < vk::API_VERSION_1_2 {
            adapter.info.unusable = Some("it lacks Vulkan 1.2; update its driver".into());
        } else if queue_family.is_none() {
            adapter.info.unusable =
                Some("it cannot run compute shaders; use another device".into());
        } else {
            adapter.info.ray_tracing =
                RAY_TRACING_EXTENSIONS.iter().all(|name| has_extension(&extensions, name))
                    && has_ray_tracing_features(instance, raw);
            adapter.read_driver_and_limits(instance);
        }
        Ok(adapter)
    }

    fn read_driver_and_limits(&mut self, instance: &Instance) {
        let mut driver = vk::PhysicalDeviceDriverProperties::default();
        let mut memory = vk::PhysicalDeviceMaintenance3Properties::default();
        let mut pipeline = vk::PhysicalDeviceRayTracingPipelinePropertiesKHR::default();
        let mut structure = vk::PhysicalDeviceAccelerationStructurePropertiesKHR::default();
        let mut identity = vk::PhysicalDeviceIDProperties::default();
        let mut subgroup = vk::PhysicalDeviceSubgroupProperties::default();
        let mut all = vk::PhysicalDeviceProperties2::default()
            .push_next(&mut subgroup)
            .push_next(&mut driver)
            .push_next(&mut memory)
            .push_next(&mut identity);
        if self.info.ray_tracing {
            all = all.push_next(&mut pipeline).push_next(&mut structure);
        }
        // SAFETY: the device has Vulkan 1.2, and the extensions of all that is chained.
        unsafe { instance.raw.get_physical_device_properties2(self.raw, &mut all) };
        let (core, version) = (all.properties.limits, all.properties.driver_version);
        self.has_wide_vectors =
            driver.driver_id == vk::DriverId::MESA_LLVMPIPE && subgroup.subgroup_size > 8;
        // Mesa 26.1 and 26.2 overrun their stack. Of earlier versions, 25.0 is known to work.
        self.is_too_wide_for_rays =
            self.has_wide_vectors && version >= vk::make_api_version(0, 25, 1, 0);

        self.info.driver =
            [driver.driver_name_as_c_str(), driver.driver_info_as_c_str()].map(text).join(" ");
        let digits = format!("{:032x}", u128::from_be_bytes(identity.device_uuid));
        self.info.uuid = [0..8, 8..12, 12..16, 16..20, 20..32].map(|part| &digits[part]).join("-");
        let is_software = self.info.kind == DeviceKind::Cpu;
        self.tuning = Tuning {
            spares_registers: !is_software,
            reads_texels: is_software
                && core.max_texel_buffer_elements >= core.max_storage_buffer_range / 16,
            is_software,
            avoids_precise: driver.driver_id == vk::DriverId::MOLTENVK
                || self.is_portability_subset,
            tests_loops_first: driver.driver_id == vk::DriverId::GOOGLE_SWIFTSHADER,
            poisons_state: false,
        };
        self.limits = Limits {
            storage_bytes: core.max_storage_buffer_range.into(),
            allocation_bytes: memory.max_memory_allocation_size,
            workgroups_in_y: core.max_compute_work_group_count[1],
            ray_invocations: pipeline.max_ray_dispatch_invocation_count,
            primitives: structure.max_primitive_count,
            scratch_alignment: structure.min_acceleration_structure_scratch_offset_alignment.into(),
            groups: GroupLimits {
                handle_size: pipeline.shader_group_handle_size.into(),
                handle_alignment: pipeline.shader_group_handle_alignment.into(),
                base_alignment: pipeline.shader_group_base_alignment.into(),
            },
        };
    }
}

fn has_ray_tracing_features(instance: &Instance, raw: vk::PhysicalDevice) -> bool {
    let mut address = vk::PhysicalDeviceBufferDeviceAddressFeatures::default();
    let mut structure = vk::PhysicalDeviceAccelerationStructureFeaturesKHR::default();
    let mut pipeline = vk::PhysicalDeviceRayTracingPipelineFeaturesKHR::default();
    let mut all = vk::PhysicalDeviceFeatures2::default()
        .push_next(&mut address)
        .push_next(&mut structure)
        .push_next(&mut pipeline);
    // SAFETY: the caller found Vulkan 1.2, and the extensions of all that is chained.
    unsafe { instance.raw.get_physical_device_features2(raw, &mut all) };
    [address.buffer_device_address, structure.acceleration_structure, pipeline.ray_tracing_pipeline]
        == [vk::TRUE; 3]
}

/// A queue family for compute. One without graphics is preferred, so that the desktop need not wait
/// for the tracer.
fn choose_queue_family(families: &[vk::QueueFamilyProperties]) -> Option<u32> {
    let usable =
        (0..).zip(families).filter(|(_, it)| it.queue_flags.contains(vk::QueueFlags::COMPUTE));
    usable
        .min_by_key(|(_, it)| it.queue_flags.contains(vk::QueueFlags::GRAPHICS))
        .map(|(index, _)| index)
}

fn kind_of(device_type: vk::PhysicalDeviceType) -> DeviceKind {
    match device_type {
        vk::PhysicalDeviceType::DISCRETE_GPU => DeviceKind::Discrete,
        vk::PhysicalDeviceType::INTEGRATED_GPU => DeviceKind::Integrated,
        vk::PhysicalDeviceType::VIRTUAL_GPU => DeviceKind::Virtual,
        vk::PhysicalDeviceType::CPU => DeviceKind::Cpu,
        _ => DeviceKind::Other,
    }
}

fn text<E>(name: std::result::Result<&CStr, E>) -> String {
    name.unwrap_or_default().to_string_lossy().into_owned()
}

#[cfg(test)]
mod tests {
    use super::*;
    use vk::QueueFlags as Can;

    #[test]
    fn tracing_keeps_off_the_graphics_queue_where_it_can() {
        let choose = |flags: &[Can]| {
            let family = |&flags| vk::QueueFamilyProperties::default().queue_flags(flags);
            choose_queue_family(&Vec::from_iter(flags.iter().map(family)))
        };
        let all = Can::GRAPHICS | Can::COMPUTE | Can::TRANSFER;
        assert_eq!(choose(&[all, Can::TRANSFER, Can::COMPUTE | Can::TRANSFER]), Some(2));
        assert_eq!(choose(&[Can::TRANSFER, all]), Some(1));
        assert_eq!(choose(&[Can::GRAPHICS]), None);
    }
}
