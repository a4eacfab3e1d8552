//! Numbers and phrases in messages.

use msgeo_scene::limits;
use unit_prefix::NumberPrefix;

/// With up to six significant digits.
pub(crate) fn brief(value: f64) -> String {
    let rounded: f64 = format!("{value:.5e}").parse().unwrap_or(value);
    if rounded == 0.0 || (1e-4..1e7).contains(&rounded.abs()) {
        rounded.to_string()
    } else {
        format!("{value:.2e}")
    }
}

/// With commas between its thousands.
pub(crate) fn grouped(count: u64) -> String {
    match count {
        ..1000 => count.to_string(),
        _ => format!("{},{:03}", grouped(count / 1000), count % 1000),
    }
}

pub(crate) fn bytes(count: u64) -> String {
    match NumberPrefix::decimal(count as f64) {
        NumberPrefix::Standalone(count) => format!("{count} B"),
        NumberPrefix::Prefixed(prefix, count) => format!("{count:.2} {prefix}B"),
    }
}

pub(crate) fn depth_limit(depth: u32) -> String {
    if depth == limits::NO_DEPTH_LIMIT { "none".into() } else { depth.to_string() }
}

/// Four significant digits, or a dash for a quantity that does not exist.
pub(crate) fn rounded(value: Option<f64>) -> String {
    value.map_or("-".into(), |value| brief(format!("{value:.3e}").parse().unwrap_or(value)))
}

/// Like "44.7, 40.1 and 15.2".
pub(crate) fn listed(items: impl IntoIterator<Item = impl Into<String>>) -> String {
    let mut items = Vec::from_iter(items.into_iter().map(Into::into));
    let last = items.pop().unwrap_or_default();
    if items.is_empty() { last } else { format!("{} and {last}", items.join(", ")) }
}
