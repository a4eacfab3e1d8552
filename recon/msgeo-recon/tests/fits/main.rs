//! Fits with known answers.

mod samples;
mod scans;
mod standard;
mod verdicts;

use msgeo_recon::Optimizer::{BasinHopping, CmaEs, Powell, Shgo};

#[test]
fn global_optimisers_solve_every_standard_function() {
    for function in standard::FUNCTIONS {
        for optimizer in [CmaEs, BasinHopping, Shgo] {
            assert!(
                function.evaluations_needed(optimizer, 1).is_some(),
                "{optimizer} on {}",
                function.name
            );
        }
    }
}

#[test]
fn powell_solves_those_with_one_minimum() {
    for function in &standard::FUNCTIONS[..2] {
        assert!(function.evaluations_needed(Powell, 0).is_some(), "{}", function.name);
    }
}
