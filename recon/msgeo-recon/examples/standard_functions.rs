//! Prints, as CSV, the evaluations that each optimiser needs on standard test functions.

#[path = "../tests/fits/standard.rs"]
mod standard;

use msgeo_recon::Optimizer::{BasinHopping, CmaEs, Powell, Shgo};

fn main() {
    for function in standard::FUNCTIONS {
        for optimizer in [CmaEs, Powell, BasinHopping, Shgo] {
            for seed in 0..5 {
                let needed = function.evaluations_needed(optimizer, seed);
                println!(
                    "{},{optimizer},{}",
                    function.name,
                    needed.map_or("inf".into(), |count| count.to_string())
                );
            }
        }
    }
}
