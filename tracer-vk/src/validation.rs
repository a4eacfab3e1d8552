//! Collects the validation layer's warnings and errors.

use std::ffi::{CStr, c_void};
use std::io::Write;
use std::sync::{Mutex, PoisonError};

use ash::vk;

use crate::{Error, Result};

pub(crate) const LAYER: &CStr = c"VK_LAYER_KHRONOS_validation";

/// One mistake tends to repeat at every dispatch.
const MESSAGES_KEPT: usize = 8;

pub(crate) fn is_requested() -> bool {
    std::env::var_os("MSGEO_VALIDATE").is_some_and(|value| !value.is_empty() && value != "0")
}

#[derive(Default)]
pub(crate) struct Log(Mutex<Vec<String>>);

impl Log {
    /// Describes a messenger that writes here. The log must stay in place while that exists.
    pub(crate) fn messenger_info(&self) -> vk::DebugUtilsMessengerCreateInfoEXT<'static> {
        type Severity = vk::DebugUtilsMessageSeverityFlagsEXT;
        type Kind = vk::DebugUtilsMessageTypeFlagsEXT;
        vk::DebugUtilsMessengerCreateInfoEXT::default()
            .message_severity(Severity::WARNING | Severity::ERROR)
            // General messages are the loader's, about drivers for hardware that is not there.
            .message_type(Kind::VALIDATION | Kind::PERFORMANCE)
            .pfn_user_callback(Some(receive))
            .user_data(std::ptr::from_ref(self).cast_mut().cast())
    }

    /// Fails with the messages since the last check, if there are any.
    pub(crate) fn check(&self) -> Result<()> {
        let messages = std::mem::take(&mut *self.0.lock().unwrap_or_else(PoisonError::into_inner));
        if messages.is_empty() { Ok(()) } else { Err(Error::Validation(messages.join("\n"))) }
    }
}

impl Drop for Log {
    /// Leaks are reported at the very end, when no call is left to fail.
    fn drop(&mut self) {
        if let Err(error) = self.check() {
            let _ = writeln!(std::io::stderr(), "{error}");
        }
    }
}

unsafe extern "system" fn receive(
    _: vk::DebugUtilsMessageSeverityFlagsEXT,
    _: vk::DebugUtilsMessageTypeFlagsEXT,
    data: *const vk::DebugUtilsMessengerCallbackDataEXT<'_>,
    log: *mut c_void,
) -> vk::Bool32 {
    // SAFETY: Vulkan keeps `data` valid during the call, and the log outlives its messenger.
    let (message, log) = unsafe { ((*data).message_as_c_str(), &*log.cast::<Log>()) };
    let mut messages = log.0.lock().unwrap_or_else(PoisonError::into_inner);
    if messages.len() < MESSAGES_KEPT {
        messages.push(message.unwrap_or_default().to_string_lossy().into_owned());
    }
    vk::FALSE
}
