//! Alignment arithmetic, apart from any device so that it can be tested with every vendor's figures.

use ash::vk;

/// The size of a buffer that has room for `size` aligned bytes, wherever the driver puts it.
pub(crate) fn padded_size(size: u64, alignment: u64) -> u64 {
    size + alignment.max(1) - 1
}

/// How far into a buffer at `address` the first aligned address is.
pub(crate) fn aligning_offset(address: u64, alignment: u64) -> u64 {
    address.next_multiple_of(alignment.max(1)) - address
}

/// What a device asks of a shader binding table.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct GroupLimits {
    pub(crate) handle_size: u64,
    pub(crate) handle_alignment: u64,
    pub(crate) base_alignment: u64,
}

/// Ray generation, miss, triangle hits and procedural hits, in that order.
pub(crate) const GROUPS: usize = 4;

/// Where each group's record lies in a shader binding table.
pub(crate) struct BindingTableLayout {
    handle_size: usize,
    stride: u64,
    offsets: [u64; GROUPS],
}

impl BindingTableLayout {
    pub(crate) fn new(limits: GroupLimits) -> Self {
        let stride = limits.handle_size.next_multiple_of(limits.handle_alignment);
        let region = stride.next_multiple_of(limits.base_alignment);
        let offsets = [0, region, 2 * region, 2 * region + stride];
        Self { handle_size: limits.handle_size as usize, stride, offsets }
    }

    /// The table's bytes, from the handles as the driver packs them.
    pub(crate) fn contents(&self, handles: &[u8]) -> Vec<u8> {
        let mut table = vec![0; (self.offsets[GROUPS - 1] + self.stride) as usize];
        for (handle, offset) in handles.chunks_exact(self.handle_size).zip(self.offsets) {
            table[offset as usize..][..handle.len()].copy_from_slice(handle);
        }
        table
    }

    /// The ray generation, miss and hit regions of a table at a base-aligned `address`.
    pub(crate) fn regions(&self, address: u64) -> [vk::StridedDeviceAddressRegionKHR; 3] {
        [(0, 1), (1, 1), (2, 2)].map(|(group, records)| vk::StridedDeviceAddressRegionKHR {
            device_address: address + self.offsets[group],
            stride: self.stride,
            size: records * self.stride,
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Handle size, handle alignment and base alignment: lavapipe's, NVIDIA's, and others that the
    /// specification allows.
    const FIGURES: [[u64; 3]; 5] =
        [[32, 32, 32], [32, 32, 64], [32, 16, 64], [32, 4, 16], [32, 16, 32]];

    #[test]
    fn the_device_finds_each_handle_at_an_aligned_address() {
        for [handle_size, handle_alignment, base_alignment] in FIGURES {
            let layout = BindingTableLayout::new(GroupLimits {
                handle_size,
                handle_alignment,
                base_alignment,
            });
            let handles: Vec<u8> = (1..=GROUPS as u8 * handle_size as u8).collect();
            let table = layout.contents(&handles);
            let buffer = 0x1_0000_0010;
            let address = buffer + aligning_offset(buffer, base_alignment);
            let regions = layout.regions(address);

            assert_eq!(regions[0].size, regions[0].stride);
            let mut found = Vec::new();
            for region in regions {
                assert_eq!(region.device_address % base_alignment, 0);
                assert_eq!(region.stride % handle_alignment, 0);
                let bytes = &table[(region.device_address - address) as usize..];
                for record in bytes[..region.size as usize].chunks(region.stride as usize) {
                    found.extend(&record[..handle_size as usize]);
                }
            }
            assert_eq!(handles, found as Vec<u8>);
        }
    }

    #[test]
    fn scratch_space_is_aligned_and_fits_wherever_its_buffer_starts() {
        for alignment in [1, 8, 64, 128, 256] {
            for buffer in 0x7000..0x7200 {
                let offset = aligning_offset(buffer, alignment);
                assert_eq!((buffer + offset) % alignment, 0);
                assert!(offset + 1000 <= padded_size(1000, alignment));
            }
        }
    }
}
