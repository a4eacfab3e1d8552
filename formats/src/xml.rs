//! What the readers of XML share.

use std::collections::HashMap;

use quick_xml::events::BytesStart;

use crate::text::decode_leniently;

/// By their names without a prefix. Those that are malformed are left out.
pub(crate) fn attributes(element: &BytesStart) -> HashMap<String, String> {
    let each = element.attributes().map_while(Result::ok).map(|attribute| {
        let [key, value] =
            [attribute.key.local_name().as_ref(), &attribute.value].map(decode_leniently);
        (key, quick_xml::escape::unescape(&value).map_or_else(|_| value.clone(), String::from))
    });
    each.collect()
}
