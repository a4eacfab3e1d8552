//! Debian's shaderc archive leaves out glslang and SPIRV-Tools, so they are linked here.

use std::env;
use std::path::PathBuf;

const ARCHIVES: [&str; 8] = [
    "glslang",
    "MachineIndependent",
    "GenericCodeGen",
    "OSDependent",
    "OGLCompiler",
    "SPIRV",
    "SPIRV-Tools-opt",
    "SPIRV-Tools",
];

fn main() {
    println!("cargo::rerun-if-changed=build.rs");
    println!("cargo::rerun-if-env-changed=SHADERC_LIB_DIR");
    println!("cargo::rerun-if-env-changed=VULKAN_SDK");
    let Some(folder) = shaderc_folder() else { return };
    println!("cargo::rustc-link-search=native={}", folder.display());
    for name in ARCHIVES {
        if folder.join(format!("lib{name}.a")).exists() {
            println!("cargo::rustc-link-lib=static:-bundle={name}");
        }
    }
}

/// Where shaderc-sys finds a system archive. The Vulkan SDK's, and one built from source, are whole.
fn shaderc_folder() -> Option<PathBuf> {
    if env::var("CARGO_CFG_TARGET_OS").ok()? != "linux" {
        return None;
    }
    let folders = match env::var("SHADERC_LIB_DIR") {
        Ok(folder) => vec![folder],
        Err(_) if env::var_os("VULKAN_SDK").is_some() => return None,
        Err(_) => {
            let architecture = env::var("CARGO_CFG_TARGET_ARCH").ok()?;
            let multiarch = format!("/usr/lib/{architecture}-linux-gnu");
            vec![multiarch, "/usr/lib64".into(), "/usr/lib".into()]
        }
    };
    folders.into_iter().map(PathBuf::from).find(|path| path.join("libshaderc_combined.a").exists())
}
