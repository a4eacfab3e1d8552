//! One run of the library's filter for ray-traced pictures.

use std::ffi::{CStr, c_int};

use msgeo_formats::picture::Picture;

use crate::Error;
use crate::api::Handle;
use crate::device::Device;

const FORMAT_FLOAT3: c_int = 3;
const QUALITY_HIGH: c_int = 6;
/// A picture that needs more working memory than this is filtered in overlapping tiles.
const MAX_MEMORY_MB: c_int = 1024;

/// The library keeps pointers to the device and the pictures, so all are borrowed for `'a`.
pub(crate) struct Filter<'a> {
    device: &'a Device,
    handle: Handle,
}

impl<'a> Filter<'a> {
    pub(crate) fn new(device: &'a Device) -> Result<Self, Error> {
        let api = &device.api;
        // SAFETY: the device is live and committed, and the name ends in a zero.
        let handle = unsafe { (api.new_filter)(device.handle, c"RT".as_ptr()) };
        if handle.is_null() {
            device.check()?;
            return Err(Error::Library("it has no RT filter".into()));
        }
        // SAFETY: the handle is live, and the names end in a zero.
        unsafe {
            (api.set_filter_int)(handle, c"quality".as_ptr(), QUALITY_HIGH);
            (api.set_filter_int)(handle, c"maxMemoryMB".as_ptr(), MAX_MEMORY_MB);
        }
        Ok(Self { device, handle })
    }

    /// Sets it up for HDR radiance, which it multiplies by `scale` while it works, and for
    /// noise-free guides.
    pub(crate) fn expect_radiance(&mut self, scale: f32) {
        let api = &self.device.api;
        // SAFETY: the handle is live, and the names end in a zero.
        unsafe {
            (api.set_filter_bool)(self.handle, c"hdr".as_ptr(), true);
            (api.set_filter_bool)(self.handle, c"cleanAux".as_ptr(), true);
            (api.set_filter_float)(self.handle, c"inputScale".as_ptr(), scale);
        }
    }

    pub(crate) fn set_input(&mut self, name: &CStr, picture: &'a Picture) {
        // SAFETY: the picture outlives the filter, and the library only reads its inputs.
        unsafe { self.set_image(name, picture.data.as_ptr().cast_mut(), checked_size(picture)) }
    }

    pub(crate) fn run_into(mut self, output: &'a mut Picture) -> Result<(), Error> {
        let size = checked_size(output);
        // SAFETY: the output is borrowed mutably for as long as the filter lives. The handle is
        // live, and executing returns only when the work is done.
        unsafe {
            self.set_image(c"output", output.data.as_mut_ptr(), size);
            (self.device.api.commit_filter)(self.handle);
            self.device.check()?;
            (self.device.api.execute_filter)(self.handle);
        }
        self.device.check()
    }

    /// # Safety
    ///
    /// `data` must point to `width × height` RGB pixels that outlive the filter.
    unsafe fn set_image(&mut self, name: &CStr, data: *mut f32, [width, height]: [usize; 2]) {
        let set = self.device.api.set_filter_image;
        // SAFETY: the caller vouches for the pixels, and strides of zero mean that they are packed.
        unsafe {
            set(self.handle, name.as_ptr(), data.cast(), FORMAT_FLOAT3, width, height, 0, 0, 0)
        }
    }
}

impl Drop for Filter<'_> {
    fn drop(&mut self) {
        // SAFETY: this is the one owner of a live handle.
        unsafe { (self.device.api.release_filter)(self.handle) }
    }
}

pub(crate) fn is_whole_rgb(picture: &Picture) -> bool {
    let count = picture.width.saturating_mul(picture.height).saturating_mul(3);
    picture.channels == 3 && count > 0 && count == picture.data.len()
}

/// The library trusts the size that it is told, so it is checked here whatever callers have done.
fn checked_size(picture: &Picture) -> [usize; 2] {
    assert!(is_whole_rgb(picture), "only whole RGB pictures may reach the library");
    [picture.width, picture.height]
}
