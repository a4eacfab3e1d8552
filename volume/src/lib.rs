//! Voxels with any number of phases: segmenting and statistics.
