//! Lets long work end tidily on Ctrl-C or SIGTERM. A second Ctrl-C ends it at once.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use signal_hook::consts::{SIGINT, SIGTERM};
use signal_hook::flag;

use crate::failure::{Failure, Result};

pub(crate) struct Interrupt(Arc<AtomicBool>);

impl Interrupt {
    pub(crate) fn catch() -> Result<Self> {
        let raised = Arc::new(AtomicBool::new(false));
        flag::register_conditional_shutdown(SIGINT, 130, raised.clone())
            .and_then(|_| flag::register(SIGINT, raised.clone()))
            .and_then(|_| flag::register(SIGTERM, raised.clone()))
            .map_err(|error| Failure::other(format!("cannot catch Ctrl-C: {error}")))?;
        Ok(Self(raised))
    }

    pub(crate) fn is_raised(&self) -> bool {
        self.0.load(Ordering::Relaxed)
    }
}
