//! PackBits, the run-length code of TIFF and DICOM.

/// At least `wanted` bytes, unless the data end first.
pub(super) fn unpack_bits(mut data: &[u8], wanted: usize) -> Option<Vec<u8>> {
    let mut bytes = Vec::new();
    while bytes.len() < wanted {
        match usize::from(*data.split_off_first()?) {
            128 => {}
            literal @ ..128 => bytes.extend(data.split_off(..=literal)?),
            repeat => bytes.resize(bytes.len() + 257 - repeat, *data.split_off_first()?),
        }
    }
    Some(bytes)
}
