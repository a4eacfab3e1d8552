//! GLSL to SPIR-V.

use std::path::Path;
use std::{env, fmt, fs};

use msgeo_formats::cache::{Cache, Key};
use shaderc::OptimizationLevel as Level;
use shaderc::{CompileOptions, Compiler, EnvVersion, ShaderKind, SpirvVersion, TargetEnv};

use crate::shader::{Shader, Stage, Tuning};

/// Part of every cache key: change it along with the options in [`run_shaderc`].
const VERSION: &str = concat!(env!("CARGO_PKG_VERSION"), " vulkan-1.2 spirv-1.5");

const CACHE_BYTES: u64 = 64 << 20;

/// Every driver optimises for itself, so shaderc does only where a shader has this line. That is
/// for those with media, which otherwise cost lavapipe a fifth more memory, and load more slowly.
pub(crate) const OPTIMISE: &str = "#pragma optimize(on)\n";

/// Why a shader could not be compiled.
#[derive(Clone, Debug)]
pub struct CompileError(String);

impl fmt::Display for CompileError {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.0)
    }
}

impl std::error::Error for CompileError {}

/// The shader's SPIR-V, from the user's cache if it is there.
///
/// If `MSGEO_DUMP_SHADERS` names a folder, the GLSL is written there first.
pub fn compile(shader: &Shader, tuning: Tuning) -> Result<Vec<u32>, CompileError> {
    let (kind, extension) = match shader.stage {
        Stage::Compute => (ShaderKind::Compute, "comp"),
        Stage::RayGeneration => (ShaderKind::RayGeneration, "rgen"),
        Stage::Miss => (ShaderKind::Miss, "rmiss"),
        Stage::TriangleHit | Stage::BrickHit => (ShaderKind::ClosestHit, "rchit"),
        Stage::Intersection => (ShaderKind::Intersection, "rint"),
    };
    // The first line is the version, which nothing may come before.
    let source = shader.source.replacen('\n', &format!("\n{}", tuning.defines()), 1);
    let key = Key::of(&[VERSION, extension, &source]);
    let name = format!("{}.{extension}", &key.as_str()[..12]);
    if let Some(folder) = env::var_os("MSGEO_DUMP_SHADERS").filter(|folder| !folder.is_empty()) {
        dump(Path::new(&folder), &name, &source)?;
    }

    let cache = Cache::of_user("shaders", CACHE_BYTES);
    if let Some(words) = cache.as_ref().and_then(|cache| cache.read(&key)) {
        return Ok(words);
    }
    let words = run_shaderc(&source, kind, &name).map_err(|error| {
        CompileError(format!(
            "a generated shader does not compile, which is a bug; please report it with the \
             scene. MSGEO_DUMP_SHADERS=FOLDER saves the source.\n{}",
            with_quoted_lines(&error.to_string(), &name, &source)
        ))
    })?;
    if let Some(cache) = cache {
        cache.write(&key, &words);
    }
    Ok(words)
}

fn run_shaderc(source: &str, kind: ShaderKind, name: &str) -> shaderc::Result<Vec<u32>> {
    let compiler = Compiler::new()?;
    let mut options = CompileOptions::new()?;
    options.set_target_env(TargetEnv::Vulkan, EnvVersion::Vulkan1_2 as u32);
    options.set_target_spirv(SpirvVersion::V1_5);
    let is_large = source.contains(OPTIMISE);
    options.set_optimization_level(if is_large { Level::Performance } else { Level::Zero });
    let artifact = compiler.compile_into_spirv(source, kind, name, "main", Some(&options))?;
    Ok(artifact.as_binary().to_vec())
}

fn dump(folder: &Path, name: &str, source: &str) -> Result<(), CompileError> {
    fs::create_dir_all(folder).and_then(|()| fs::write(folder.join(name), source)).map_err(
        |error| {
            CompileError(format!(
                "cannot write shaders to {}: {error}; change or unset MSGEO_DUMP_SHADERS",
                folder.display()
            ))
        },
    )
}

/// The first messages, each followed by the line that it is about, since the source is in no file.
fn with_quoted_lines(messages: &str, name: &str, source: &str) -> String {
    let line_of = |message: &str| {
        let number: usize = message.split_once(name)?.1.split(':').nth(1)?.parse().ok()?;
        source.lines().nth(number.checked_sub(1)?)
    };
    let quoted = messages.lines().take(10).map(|message| match line_of(message) {
        Some(line) => format!("{message}\n    {:.200}", line.trim()),
        None => message.to_owned(),
    });
    quoted.collect::<Vec<_>>().join("\n")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn output_is_spirv_1_5() {
        let source = "#version 460\nvoid main() {}";
        let words = run_shaderc(source, ShaderKind::Compute, "empty").unwrap();
        assert_eq!(words[..2], [0x0723_0203, 0x0001_0500]);
    }

    #[test]
    fn an_error_quotes_its_line() {
        let source = "#version 460\nvoid main() {\n  float a = missing + 1.0;\n}".to_owned();
        let error =
            compile(&Shader { stage: Stage::Compute, source }, Tuning::default()).unwrap_err();
        assert!(error.to_string().contains("float a = missing + 1.0;"), "{error}");
    }
}
