//! The library's CPU device.

use std::ffi::{CStr, c_int};
use std::ptr;

use crate::Error;
use crate::api::{Api, Handle};

const DEVICE_TYPE_CPU: c_int = 1;
const ERROR_NONE: c_int = 0;
const ERROR_OUT_OF_MEMORY: c_int = 4;

/// A committed device.
pub(crate) struct Device {
    pub(crate) api: Api,
    pub(crate) handle: Handle,
}

// SAFETY: the library's calls are thread-safe, and a device is tied to no thread.
unsafe impl Send for Device {}

impl Device {
    pub(crate) fn new(api: Api) -> Result<Self, Error> {
        // SAFETY: any type may be asked for; one that is not available gives null.
        let handle = unsafe { (api.new_device)(DEVICE_TYPE_CPU) };
        let device = Self { api, handle };
        if handle.is_null() {
            device.check()?;
            return Err(Error::Library("it has no CPU device".into()));
        }
        // SAFETY: the handle is live, and the name ends in a zero.
        unsafe {
            // Pinned threads would fight a renderer, or another job, for the same cores.
            (device.api.set_device_bool)(handle, c"setAffinity".as_ptr(), false);
            (device.api.commit_device)(handle);
        }
        device.check()?;
        Ok(device)
    }

    pub(crate) fn version(&self) -> [c_int; 3] {
        // SAFETY: the handle is live, and the names end in a zero.
        [c"versionMajor", c"versionMinor", c"versionPatch"]
            .map(|name| unsafe { (self.api.get_device_int)(self.handle, name.as_ptr()) })
    }

    /// Takes the first error that this thread's calls have met since the last check.
    pub(crate) fn check(&self) -> Result<(), Error> {
        let mut message = ptr::null();
        // SAFETY: the handle is live, or null, which asks why no device could be made.
        match unsafe { (self.api.get_device_error)(self.handle, &mut message) } {
            ERROR_NONE => Ok(()),
            ERROR_OUT_OF_MEMORY => Err(Error::OutOfMemory),
            code if message.is_null() => Err(Error::Library(format!("error {code}"))),
            _ => {
                // SAFETY: the message ends in a zero, and lasts until this thread's next call.
                let message = unsafe { CStr::from_ptr(message) };
                Err(Error::Library(message.to_string_lossy().into_owned()))
            }
        }
    }
}

impl Drop for Device {
    fn drop(&mut self) {
        if !self.handle.is_null() {
            // SAFETY: this is the one owner, and filters borrow it, so they are gone.
            unsafe { (self.api.release_device)(self.handle) }
        }
    }
}
