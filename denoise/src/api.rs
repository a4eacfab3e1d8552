//! The few functions of `oidn.h` that are used, looked up in a library file.

use std::error::Error as _;
use std::ffi::{c_char, c_int, c_void};
use std::path::Path;
use std::{fs, mem};

use libloading::Library;

pub(crate) type Handle = *mut c_void;
type Name = *const c_char;

/// The last four numbers of `oidnSetSharedFilterImage` are the height, and in bytes the offset and
/// the strides of pixels and of rows.
type SetImage =
    unsafe extern "C" fn(Handle, Name, *mut c_void, c_int, usize, usize, usize, usize, usize);

/// The library is never unloaded, since its worker threads outlive its devices. So these stay valid.
pub(crate) struct Api {
    pub(crate) new_device: unsafe extern "C" fn(c_int) -> Handle,
    pub(crate) set_device_bool: unsafe extern "C" fn(Handle, Name, bool),
    pub(crate) get_device_int: unsafe extern "C" fn(Handle, Name) -> c_int,
    pub(crate) get_device_error: unsafe extern "C" fn(Handle, *mut *const c_char) -> c_int,
    pub(crate) commit_device: unsafe extern "C" fn(Handle),
    pub(crate) release_device: unsafe extern "C" fn(Handle),
    pub(crate) new_filter: unsafe extern "C" fn(Handle, Name) -> Handle,
    pub(crate) set_filter_image: SetImage,
    pub(crate) set_filter_bool: unsafe extern "C" fn(Handle, Name, bool),
    pub(crate) set_filter_int: unsafe extern "C" fn(Handle, Name, c_int),
    pub(crate) set_filter_float: unsafe extern "C" fn(Handle, Name, f32),
    pub(crate) commit_filter: unsafe extern "C" fn(Handle),
    pub(crate) execute_filter: unsafe extern "C" fn(Handle),
    pub(crate) release_filter: unsafe extern "C" fn(Handle),
}

impl Api {
    /// Loads a file, or a bare name through the system's loader.
    pub(crate) fn load(path: &Path) -> Result<Self, String> {
        preload_dependencies(path);
        let library = open(path)?;
        // SAFETY: each field's type is that function's signature in version 2's `oidn.h`, and the
        // library is leaked below. Version 1 lacks several of these names, so it is refused.
        let api = unsafe {
            Self {
                new_device: function(&library, "oidnNewDevice")?,
                set_device_bool: function(&library, "oidnSetDeviceBool")?,
                get_device_int: function(&library, "oidnGetDeviceInt")?,
                get_device_error: function(&library, "oidnGetDeviceError")?,
                commit_device: function(&library, "oidnCommitDevice")?,
                release_device: function(&library, "oidnReleaseDevice")?,
                new_filter: function(&library, "oidnNewFilter")?,
                set_filter_image: function(&library, "oidnSetSharedFilterImage")?,
                set_filter_bool: function(&library, "oidnSetFilterBool")?,
                set_filter_int: function(&library, "oidnSetFilterInt")?,
                set_filter_float: function(&library, "oidnSetFilterFloat")?,
                commit_filter: function(&library, "oidnCommitFilter")?,
                execute_filter: function(&library, "oidnExecuteFilter")?,
                release_filter: function(&library, "oidnReleaseFilter")?,
            }
        };
        mem::forget(library);
        Ok(api)
    }
}

/// Intel's builds look for their core library and for TBB in `../lib`, which fails in a folder of
/// any other name. So those are loaded first, and the loader then reuses them. The core library
/// finds the CPU device itself.
fn preload_dependencies(path: &Path) {
    let Some(Ok(entries)) = path.parent().map(fs::read_dir) else { return };
    for entry in entries.flatten() {
        let name = entry.file_name();
        let name = name.to_string_lossy();
        if name.contains("OpenImageDenoise_core.")
            || ["libtbb.so.12", "libtbb.12.dylib", "tbb12.dll"].contains(&&*name)
        {
            // If a failure matters, it shows when the library or its device is loaded.
            mem::forget(open(&entry.path()).ok());
        }
    }
}

fn open(path: &Path) -> Result<Library, String> {
    // SAFETY: loading runs the file's initialisers. It is from a folder of installed libraries or
    // was named by the user, so it is trusted as a linked library would be.
    unsafe { Library::new(path) }
        .map_err(|error| error.source().map_or(error.to_string(), ToString::to_string))
}

/// # Safety
///
/// `F` must be the function's type, and must not be called once the library is unloaded.
unsafe fn function<F: Copy>(library: &Library, name: &str) -> Result<F, String> {
    // SAFETY: the caller vouches for the type.
    let symbol = unsafe { library.get::<F>(name.as_bytes()) };
    symbol
        .map(|symbol| *symbol)
        .map_err(|_| format!("it has no {name}, so it is not Open Image Denoise 2"))
}
