//! A driver's statistics for a compiled pipeline: its registers, spills and the like.

use std::sync::Arc;

use ash::khr::pipeline_executable_properties as properties;
use ash::vk::{self, PipelineExecutableStatisticFormatKHR as Format};
use sdf_gpu::Package;

use crate::adapter::Adapter;
use crate::bindings::Bindings;
use crate::instance::Instance;
use crate::logical::LogicalDevice;
use crate::pipeline::{compute_pipeline, ray_tracing_pipeline};
use crate::{Backend, Error, Result};

/// One of the programs that a driver made of a pipeline.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Executable {
    /// The driver's name for it.
    pub name: String,
    /// Names and values, which differ from driver to driver.
    pub statistics: Vec<(String, f64)>,
}

/// Compiles a package on the first device, and runs nothing, so a driver's null device will do.
pub fn compiler_report(package: &Package, backend: Backend) -> Result<Vec<Executable>> {
    compile(package, backend).map_err(Error::flattened)
}

fn compile(package: &Package, backend: Backend) -> Result<Vec<Executable>> {
    let instance = Instance::new(false, &[])?;
    let adapter = Adapter::all(&instance)?.swap_remove(0);
    if backend == Backend::RayTracing && !adapter.info.ray_tracing {
        return Err(Error::Unavailable(format!(
            "{} has no ray-tracing pipelines",
            adapter.info.name
        )));
    }
    let device = Arc::new(LogicalDevice::new(&instance, &adapter, backend, &[properties::NAME])?);
    let bindings = Bindings::new(&device, backend)?;
    let make = if backend == Backend::RayTracing { ray_tracing_pipeline } else { compute_pipeline };
    let pipeline = make(
        &device,
        &bindings,
        &package.shaders,
        vk::PipelineCreateFlags::CAPTURE_STATISTICS_KHR,
    )?;

    let functions = properties::Device::new(&instance.raw, &device.raw);
    let info = vk::PipelineInfoKHR::default().pipeline(*pipeline);
    // SAFETY: the extension is enabled, and the pipeline is this device's.
    let executables = unsafe { functions.get_pipeline_executable_properties(&info) }?;
    let describe = |(index, executable): (u32, &vk::PipelineExecutablePropertiesKHR)| {
        let info =
            vk::PipelineExecutableInfoKHR::default().pipeline(*pipeline).executable_index(index);
        // SAFETY: the index is one of the pipeline's, which was made to capture statistics.
        let statistics = unsafe { functions.get_pipeline_executable_statistics(&info) }?;
        Ok(Executable {
            name: executable.name_as_c_str().unwrap_or_default().to_string_lossy().into_owned(),
            statistics: statistics.iter().map(named_value).collect(),
        })
    };
    (0..).zip(&executables).map(describe).collect()
}

fn named_value(statistic: &vk::PipelineExecutableStatisticKHR) -> (String, f64) {
    // SAFETY: the format says which field of the union is set.
    let value = unsafe {
        match statistic.format {
            Format::BOOL32 => statistic.value.b32.into(),
            Format::INT64 => statistic.value.i64 as f64,
            Format::UINT64 => statistic.value.u64 as f64,
            _ => statistic.value.f64,
        }
    };
    (statistic.name_as_c_str().unwrap_or_default().to_string_lossy().into_owned(), value)
}
