//! What makes lavapipe, the Vulkan driver for the CPU, use the whole width of the processor.

use std::ffi::OsString;
use std::path::PathBuf;

use msgeo_formats::cache;

const WIDTH: &str = "LP_NATIVE_VECTOR_WIDTH";
const CACHE: &str = "MESA_SHADER_CACHE_DIR";

/// The environment variables, with their values, that speed up the compute back end on this CPU.
///
/// Lavapipe leaves half of each AVX-512 vector unused unless the environment says otherwise. A
/// library cannot safely change the environment, so a program sets these itself before it starts
/// any thread. Pictures stay the same, but lavapipe can then draw no window, and its ray tracing
/// is slower or refused.
/// There are none if the processor lacks AVX-512, or if `LP_NATIVE_VECTOR_WIDTH` is set.
///
/// ```
/// for (name, value) in msgeo::lavapipe_environment() {
///     // SAFETY: no other thread has started.
///     unsafe { std::env::set_var(name, value) };
/// }
/// ```
pub fn lavapipe_environment() -> Vec<(&'static str, OsString)> {
    environment(has_wide_vectors(), std::env::var_os, cache::user_folder())
}

fn has_wide_vectors() -> bool {
    #[cfg(all(target_arch = "x86_64", target_os = "linux"))]
    return is_x86_feature_detected!("avx512bw") && is_x86_feature_detected!("avx512dq");
    #[cfg(not(all(target_arch = "x86_64", target_os = "linux")))]
    false
}

fn environment(
    has_wide_vectors: bool,
    variable: impl Fn(&'static str) -> Option<OsString>,
    own_cache: Option<PathBuf>,
) -> Vec<(&'static str, OsString)> {
    let chosen = |name| variable(name).filter(|value| !value.is_empty());
    // Mesa's cache does not tell the widths apart, so wide code needs a folder of its own.
    let cache = chosen(CACHE).map(|folder| PathBuf::from(folder).join("msgeo")).or(own_cache);
    match cache.filter(|_| has_wide_vectors && chosen(WIDTH).is_none()) {
        Some(cache) => vec![(WIDTH, "512".into()), (CACHE, cache.into())],
        None => Vec::new(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn given(has_wide_vectors: bool, set: &[(&str, &str)]) -> Vec<(&'static str, OsString)> {
        let variable = |name| set.iter().find(|it| it.0 == name).map(|it| it.1.into());
        environment(has_wide_vectors, variable, Some("/own".into()))
    }

    #[test]
    fn wide_code_never_shares_a_cache_with_narrow_code() {
        assert_eq!(given(true, &[]), [(WIDTH, "512".into()), (CACHE, "/own".into())]);
        let within = PathBuf::from("/theirs").join("msgeo");
        assert_eq!(given(true, &[(CACHE, "/theirs")])[1], (CACHE, within.into()));
        assert_eq!(environment(true, |_| None, None), []);
    }

    #[test]
    fn a_narrow_processor_and_a_chosen_width_are_left_alone() {
        assert_eq!(given(false, &[]), []);
        assert_eq!(given(true, &[(WIDTH, "256")]), []);
    }
}
