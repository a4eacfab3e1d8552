//! Implicit fields, their bounds and ray stepping, written once for the CPU and the GPU
