//! The names of the two back ends.

use tracer_vk::Backend;

/// `rt` or `compute`.
pub fn backend_name(backend: Backend) -> &'static str {
    if backend == Backend::RayTracing { "rt" } else { "compute" }
}

pub(crate) fn backend_named(name: &str) -> Option<Backend> {
    [Backend::RayTracing, Backend::Compute].into_iter().find(|it| backend_name(*it) == name)
}
