//! Lays the tables that a scene's functions read into one buffer, after its media.

use crate::buffers;
use crate::plan::Plan;
use msgeo_graph::Table;
use std::collections::HashMap;
use std::sync::Arc;

#[derive(Clone)]
pub(crate) struct Tables {
    pub(crate) words: Arc<[u32]>,
    /// The word at which each table starts, which is a multiple of four.
    pub(crate) offsets: HashMap<Table, usize>,
    /// A table at offset 0, through which shared code reads the whole buffer.
    pub(crate) whole: Table,
}

impl Tables {
    pub(crate) fn new(plan: &Plan) -> Self {
        let whole = Table::new([0.0]).expect("it has an entry");
        let (mut words, mut offsets) =
            (buffers::media(&plan.media.tables), HashMap::from([(whole.clone(), 0)]));
        for table in plan.functions.iter().flat_map(|function| function.program.tables()) {
            offsets.entry(table.storage().0).or_insert_with(|| {
                words.resize(words.len().next_multiple_of(4), 0);
                words.extend(table.values().iter().map(|value| value.to_bits()));
                words.len() - table.values().len()
            });
        }
        Self { words: words.into(), offsets, whole }
    }
}
