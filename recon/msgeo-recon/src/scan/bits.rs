//! A block of samples at one bit each, with its morphology.

pub(super) use msgeo_solid::msgeo_volume::block::BitBlock;
