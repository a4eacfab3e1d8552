//! `msgeo-vk`.

fn main() -> std::process::ExitCode {
    msgeo_vk::run(std::env::args_os()).into()
}
