//! The Vulkan loader and instance.

use std::ffi::{CStr, OsString};
use std::path::PathBuf;
use std::sync::{Arc, OnceLock};

use ash::{Entry, ext, khr, vk};

use crate::validation::{self, Log};
use crate::{Error, Result};

pub(crate) struct Instance {
    pub(crate) raw: ash::Instance,
    messenger: Option<(ext::debug_utils::Instance, vk::DebugUtilsMessengerEXT)>,
    /// On the heap, since the messenger holds its address.
    pub(crate) log: Arc<Log>,
}

impl Instance {
    /// `extensions` are enabled beside the tracer's own; those for a window's surface are some.
    pub(crate) fn new(validate: bool, extensions: &[&CStr]) -> Result<Arc<Self>> {
        let entry = loader()?;
        let mut extensions = extensions.to_vec();
        let mut flags = vk::InstanceCreateFlags::empty();
        // SAFETY: the query has no preconditions.
        let offered = unsafe { entry.enumerate_instance_extension_properties(None) }?;
        if has_extension(&offered, khr::portability_enumeration::NAME) {
            extensions.push(khr::portability_enumeration::NAME);
            flags |= vk::InstanceCreateFlags::ENUMERATE_PORTABILITY_KHR;
        }
        if validate {
            require_validation_layer(entry)?;
            extensions.extend([ext::debug_utils::NAME, ext::validation_features::NAME]);
        }

        let log = Arc::new(Log::default());
        let application = vk::ApplicationInfo::default()
            .application_name(c"msgeo")
            .api_version(vk::API_VERSION_1_2);
        let extensions: Vec<_> = extensions.iter().map(|name| name.as_ptr()).collect();
        let layers = [validation::LAYER.as_ptr()];
        let checks = [vk::ValidationFeatureEnableEXT::SYNCHRONIZATION_VALIDATION];
        let mut checks = vk::ValidationFeaturesEXT::default().enabled_validation_features(&checks);
        let mut info = vk::InstanceCreateInfo::default()
            .flags(flags)
            .application_info(&application)
            .enabled_extension_names(&extensions);
        if validate {
            info = info.enabled_layer_names(&layers).push_next(&mut checks);
        }
        // SAFETY: all that `info` points to outlives the call.
        let raw = unsafe { entry.create_instance(&info, None) }.map_err(|result| match result {
            vk::Result::ERROR_INCOMPATIBLE_DRIVER => no_driver(),
            other => other.into(),
        })?;

        let mut instance = Self { raw, messenger: None, log };
        if validate {
            let functions = ext::debug_utils::Instance::new(entry, &instance.raw);
            let info = instance.log.messenger_info();
            // SAFETY: the extension is enabled, and the log is dropped after the messenger.
            let messenger = unsafe { functions.create_debug_utils_messenger(&info, None) }?;
            instance.messenger = Some((functions, messenger));
        }
        Ok(Arc::new(instance))
    }

    /// The physical devices. It is an error if there are none.
    pub(crate) fn physical_devices(&self) -> Result<Vec<vk::PhysicalDevice>> {
        // SAFETY: the instance is alive.
        match unsafe { self.raw.enumerate_physical_devices() } {
            Ok(devices) if !devices.is_empty() => Ok(devices),
            // The loader's answer when it has drivers, but only for hardware that is not there.
            Ok(_) | Err(vk::Result::ERROR_INITIALIZATION_FAILED) => Err(no_driver()),
            Err(other) => Err(other.into()),
        }
    }
}

impl Drop for Instance {
    fn drop(&mut self) {
        // SAFETY: every device holds the instance, so none is left.
        unsafe {
            if let Some((functions, messenger)) = &self.messenger {
                functions.destroy_debug_utils_messenger(*messenger, None);
            }
            self.raw.destroy_instance(None);
        }
    }
}

pub(crate) fn has_extension(offered: &[vk::ExtensionProperties], name: &CStr) -> bool {
    offered.iter().any(|extension| extension.extension_name_as_c_str() == Ok(name))
}

pub(crate) fn loader() -> Result<&'static Entry> {
    static ENTRY: OnceLock<Option<Entry>> = OnceLock::new();
    let entry = ENTRY.get_or_init(|| {
        let mut others =
            other_loaders(std::env::consts::OS, std::env::var_os("VULKAN_SDK")).into_iter();
        // SAFETY: each is a Vulkan library that the user installed, and it is never unloaded.
        unsafe {
            Entry::load().ok().or_else(|| others.find_map(|path| Entry::load_from(path).ok()))
        }
    });
    entry.as_ref().ok_or_else(|| Error::needs_driver("the Vulkan loader is not installed"))
}

/// Other places to look for the loader. macOS searches neither Homebrew's folder nor the SDK's, and
/// MoltenVK can stand in for a loader.
fn other_loaders(system: &str, sdk: Option<OsString>) -> Vec<PathBuf> {
    let usual = ["/opt/homebrew/lib", "/usr/local/lib", "/opt/local/lib"].map(PathBuf::from);
    let sdk = sdk.map(|sdk| PathBuf::from(sdk).join("lib")).filter(|folder| folder.is_absolute());
    let folders = Vec::from_iter(sdk.into_iter().chain(usual).filter(|_| system == "macos"));
    let names = ["libvulkan.1.dylib", "libMoltenVK.dylib"];
    names.iter().flat_map(|name| folders.iter().map(move |folder| folder.join(name))).collect()
}

fn no_driver() -> Error {
    Error::needs_driver("no Vulkan driver was found")
}

fn require_validation_layer(entry: &Entry) -> Result<()> {
    // SAFETY: the query has no preconditions.
    let layers = unsafe { entry.enumerate_instance_layer_properties() }?;
    if layers.iter().any(|layer| layer.layer_name_as_c_str() == Ok(validation::LAYER)) {
        return Ok(());
    }
    Err(Error::unavailable(
        "the Vulkan validation layer is missing",
        "install it (vulkan-validationlayers on Debian), or unset MSGEO_VALIDATE",
    ))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn macos_looks_for_a_loader_everywhere_before_moltenvk_alone() {
        let places = other_loaders("macos", Some("/sdk".into()));
        let rank = |path: &str| {
            places.iter().position(|place| place == std::path::Path::new(path)).unwrap()
        };
        assert!(rank("/sdk/lib/libvulkan.1.dylib") < rank("/opt/homebrew/lib/libvulkan.1.dylib"));
        assert!(
            rank("/usr/local/lib/libvulkan.1.dylib") < rank("/opt/homebrew/lib/libMoltenVK.dylib")
        );
        assert!(other_loaders("linux", Some("/sdk".into())).is_empty());
    }
}
