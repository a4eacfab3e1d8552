//! Listing devices, and choosing one.

use std::fmt;
use std::sync::Arc;

use sdf_gpu::Package;
use sdf_gpu::host::{Shader, Tuning};

use crate::adapter::Adapter;
use crate::context::Context;
use crate::instance::Instance;
use crate::{Backend, DeviceInfo, DeviceKind, Error, Result, probe, validation};

/// Every Vulkan device, in the driver's order. Each is opened, to find out whether it can render.
///
/// It is an error, with the remedy, if there is none.
pub fn devices() -> Result<Vec<DeviceInfo>> {
    devices_detailed().map_err(Error::flattened)
}

/// [`devices`], with errors that keep their remedies apart.
#[doc(hidden)]
pub fn devices_detailed() -> Result<Vec<DeviceInfo>> {
    let instance = Instance::new(validation::is_requested(), &[])?;
    let describe = |adapter: Adapter| {
        let unusable = Device::on(&instance, &adapter, None).err().map(|error| error.to_string());
        DeviceInfo { unusable, ..adapter.info }
    };
    Ok(Adapter::all(&instance)?.into_iter().map(describe).collect())
}

/// An open device and its back end. Clones share it, and may be used from other threads.
#[derive(Clone)]
pub struct Device {
    pub(crate) context: Arc<Context>,
}

impl Device {
    /// Opens the best device that fits.
    ///
    /// `name` is a part of a device's name, in any case, its index in [`devices`], or `GPU-` and
    /// its UUID. With no `backend`, hardware that has ray tracing uses it, and all else uses compute.
    pub fn open(name: Option<&str>, backend: Option<Backend>) -> Result<Self> {
        Self::open_detailed(name, backend).map_err(Error::flattened)
    }

    /// [`Self::open`], with errors that keep their remedies apart.
    #[doc(hidden)]
    pub fn open_detailed(name: Option<&str>, backend: Option<Backend>) -> Result<Self> {
        Self::best(&Instance::new(validation::is_requested(), &[])?, name, backend)
    }

    /// As [`open`](Self::open) with `MSGEO_VALIDATE=1`.
    pub fn open_validated(name: Option<&str>, backend: Option<Backend>) -> Result<Self> {
        Self::best(&Instance::new(true, &[]).map_err(Error::flattened)?, name, backend)
    }

    /// The same device, running the variant of the shaders that a GPU would. This lets tests cover
    /// that variant on a CPU.
    #[doc(hidden)]
    pub fn as_a_gpu(&self) -> Result<Self> {
        self.tuned(|_| Tuning { spares_registers: true, ..Tuning::default() })
    }

    /// The same device, with other options for building its shaders. For tests.
    #[doc(hidden)]
    pub fn tuned(&self, change: impl FnOnce(Tuning) -> Tuning) -> Result<Self> {
        let own = &self.context.adapter;
        let adapter = Adapter { tuning: change(own.tuning), ..own.clone() };
        Self::on(&self.context.device.instance, &adapter, Some(self.backend()))
    }

    /// The back end that packages for this device must be built for.
    pub fn backend(&self) -> Backend {
        self.context.backend
    }

    /// The driver's name for the device.
    pub fn name(&self) -> &str {
        &self.context.adapter.info.name
    }

    /// The device, as its driver describes it.
    pub fn info(&self) -> &DeviceInfo {
        &self.context.adapter.info
    }

    /// Runs a compute shader as (1, `groups`, 1) workgroups, with the package's uniforms and tables,
    /// and `inputs` bound as the meshes. It returns the `outputs` floats that are bound as the film,
    /// which start at zero.
    #[doc(hidden)]
    pub fn probe(
        &self,
        shader: &Shader,
        package: &Package,
        inputs: &[f32],
        outputs: usize,
        groups: u32,
    ) -> Result<Vec<f32>> {
        let buffers = [&package.uniforms[..], &package.tables, &package.environment];
        probe::run(&self.context, shader, buffers, inputs, outputs, groups)
            .map_err(Error::flattened)
    }

    fn best(
        instance: &Arc<Instance>,
        name: Option<&str>,
        backend: Option<Backend>,
    ) -> Result<Self> {
        let adapters = Adapter::all(instance)?;
        let infos: Vec<_> = adapters.iter().map(|adapter| &adapter.info).collect();
        let mut reasons = String::new();
        for index in candidates(&infos, name)? {
            match Self::on(instance, &adapters[index], backend) {
                Ok(device) => return Ok(device),
                Err(error @ (Error::Validation(_) | Error::Compile(_))) => return Err(error),
                Err(error) => reasons += &format!("\n  {}: {error}", infos[index].name),
            }
        }
        Err(Error::Unavailable(format!("no Vulkan device can render this:{reasons}")))
    }

    fn on(instance: &Arc<Instance>, adapter: &Adapter, backend: Option<Backend>) -> Result<Self> {
        let info = &adapter.info;
        if let Some(reason) = &info.unusable {
            return Err(Error::Unavailable(reason.clone()));
        }
        let backend = backend.unwrap_or_else(|| fastest_backend(info));
        if backend == Backend::RayTracing && !info.ray_tracing {
            return Err(Error::unavailable(
                "it has no ray-tracing pipelines",
                "use the compute back end, or a newer driver",
            ));
        }
        if backend == Backend::RayTracing && adapter.is_too_wide_for_rays {
            return Err(Error::unavailable(
                "its ray tracing crashes with vectors this wide",
                "use the compute back end, or unset LP_NATIVE_VECTOR_WIDTH",
            ));
        }
        let context = Context::new(instance, adapter, backend, &[])?;
        if info.kind == DeviceKind::Cpu && probe::truncates_loops(&context)? {
            return Err(Error::needs_driver(format!(
                "its driver, {}, cuts long loops short, which would make pictures wrong",
                info.driver
            )));
        }
        Ok(Self { context })
    }
}

impl fmt::Debug for Device {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "Device({:?}, {:?})", self.name(), self.backend())
    }
}

/// A software device has no ray-tracing units, and each ray that it hands to the pipeline is
/// expensive.
fn fastest_backend(info: &DeviceInfo) -> Backend {
    if info.ray_tracing && info.kind != DeviceKind::Cpu {
        Backend::RayTracing
    } else {
        Backend::Compute
    }
}

/// The indices of the devices that `name` could mean, best first.
fn candidates(devices: &[&DeviceInfo], name: Option<&str>) -> Result<Vec<usize>> {
    let wanted = name.unwrap_or_default().trim().to_lowercase();
    if let Some(index) = wanted.parse().ok().filter(|&index| index < devices.len()) {
        return Ok(vec![index]);
    }
    // A lone digit is a wrong index, though most devices have one somewhere in their name.
    let is_index = wanted.len() == 1 && wanted.parse::<usize>().is_ok();
    let matches = |device: &DeviceInfo| {
        let name = device.name.to_lowercase();
        // Mesa's documents call it lavapipe, but the device calls itself llvmpipe.
        let is_named = !is_index && name.contains(&wanted.replace("lavapipe", "llvmpipe"));
        is_named
            || wanted
                .strip_prefix("gpu-")
                .is_some_and(|it| !it.is_empty() && device.uuid.starts_with(it))
    };
    let mut found: Vec<_> = (0..devices.len()).filter(|&index| matches(devices[index])).collect();
    if found.is_empty() {
        let line = |(index, device): (_, &&DeviceInfo)| format!("\n  {index}: {}", device.name);
        let choices = devices.iter().enumerate().map(line).collect();
        return Err(Error::UnknownDevice { name: name.unwrap_or_default().into(), choices });
    }
    found.sort_by_key(|&index| {
        let device = devices[index];
        (device.name.to_lowercase() != wanted, device.kind, !device.ray_tracing)
    });
    Ok(found)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn workstation() -> [DeviceInfo; 4] {
        [
            ("llvmpipe (LLVM 15.0.6, 256 bits)", DeviceKind::Cpu, true),
            ("Intel UHD 770", DeviceKind::Integrated, false),
            ("GeForce GTX 1080", DeviceKind::Discrete, false),
            ("GeForce RTX 4090", DeviceKind::Discrete, true),
        ]
        .map(|(name, kind, ray_tracing)| DeviceInfo {
            name: name.into(),
            kind,
            driver: String::new(),
            uuid: format!("{:08x}-00", name.len() + usize::from(ray_tracing)),
            vulkan_version: [1, 3, 0],
            ray_tracing,
            unusable: None,
        })
    }

    #[test]
    fn devices_are_chosen_by_kind_name_or_index() {
        let devices = workstation();
        let choose = |name| candidates(&devices.each_ref(), name).ok();
        assert_eq!(choose(None), Some(vec![3, 2, 1, 0]));
        assert_eq!(choose(Some("geforce")), Some(vec![3, 2]));
        assert_eq!(choose(Some("1080")), Some(vec![2]));
        assert_eq!(choose(Some("Lavapipe")), Some(vec![0]));
        assert_eq!(choose(Some("1")), Some(vec![1]));
        assert_eq!(choose(Some("GPU-00000011-00")), Some(vec![3]));
        assert_eq!(choose(Some("5")), None);
        assert_eq!(choose(Some("radeon")), None);
    }

    #[test]
    fn only_hardware_takes_ray_tracing_unasked() {
        let takes_it = workstation().map(|info| fastest_backend(&info) == Backend::RayTracing);
        assert_eq!(takes_it, [false, false, false, true]);
    }
}
