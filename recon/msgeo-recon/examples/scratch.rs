//! x
fn main() { msgeo_recon::scratch(&std::env::args().nth(1).unwrap()); }
