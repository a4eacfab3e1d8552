//! When an iteration stops, and how it tells of its progress.

use msgeo_diagnostic::Diagnostic;

use crate::{Result, Watch};

/// The limits of one solve.
pub(crate) struct Convergence<'a> {
    pub(crate) tolerance: f64,
    pub(crate) max_iterations: usize,
    watch: Watch<'a>,
    /// The progress at which the present solve starts, and that at which it ends.
    span: [f64; 2],
    share: f64,
}

/// How a solve ended.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Outcome {
    /// The largest of any load case. It is in the preconditioner's norm, and relative to the
    /// square root of the solution's energy.
    pub(crate) residual: f64,
    pub(crate) iterations: usize,
}

impl<'a> Convergence<'a> {
    pub(crate) fn new(tolerance: f64, max_iterations: usize, watch: Watch<'a>) -> Self {
        Self { tolerance, max_iterations, watch, span: [0.0, 1.0], share: 0.0 }
    }

    /// The next solve is one of several.
    pub(crate) fn begin_part(&mut self, number: usize, count: usize) {
        self.span = [number, number + 1].map(|end| end as f64 / count as f64);
    }

    /// The limits of a rough solve that can be stopped, but makes no progress.
    pub(crate) fn preliminary(&mut self, tolerance: f64) -> Convergence<'_> {
        let span = [self.share; 2];
        Convergence { tolerance, watch: self.watch, span, ..*self }
    }

    /// Whether a solve gave up before its limit, as only rounding makes it do.
    pub(crate) fn has_stalled(&self, residual: f64, iterations: usize) -> bool {
        residual > self.tolerance && iterations < self.max_iterations
    }

    /// Whether to stop here. It is an error if the callback stops the work.
    pub(super) fn is_over(&mut self, outcome: Outcome) -> Result<bool> {
        // The residual falls about evenly on a logarithmic scale.
        let done = (outcome.residual.ln() / self.tolerance.ln()).clamp(0.0, 1.0);
        self.share = self.share.max(self.span[0] + done * (self.span[1] - self.span[0]));
        if (self.watch)(self.share).is_break() {
            return Err(Diagnostic::new("interrupted", "the simulation was stopped"));
        }
        Ok(outcome.residual <= self.tolerance || outcome.iterations >= self.max_iterations)
    }
}
