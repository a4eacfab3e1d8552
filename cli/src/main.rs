//! `msgeo-vk`.

fn main() -> std::process::ExitCode {
    for (name, value) in msgeo_vk::environment(std::env::args_os()) {
        // SAFETY: no other thread has started.
        #[allow(unsafe_code)]
        unsafe {
            std::env::set_var(name, value);
        }
    }
    msgeo_vk::run(std::env::args_os()).into()
}
