//! Picking among numbered values in a shader.

use msgeo_graph::{Sym, SymInt, Table};
use sdf_core::{Integer, Real};

/// Beyond this many choices, those that are the same everywhere are looked up in a table.
const LONGEST_CHAIN: usize = 32;

/// The values of the choice whose number is `index`. The numbers must be in ascending order.
pub(super) fn choose<const N: usize>(
    index: Sym,
    choices: impl IntoIterator<Item = (usize, [Sym; N])>,
) -> [Sym; N] {
    let choices = Vec::from_iter(choices);
    if choices.len() > LONGEST_CHAIN {
        return look_up(index, choices);
    }
    let later = |chosen: [Sym; N], (number, next): &(usize, [Sym; N])| {
        std::array::from_fn(|k| Sym::select(index.lt(*number as f64 - 0.5), chosen[k], next[k]))
    };
    choices.split_first().map_or([0.0.into(); N], |(first, rest)| rest.iter().fold(first.1, later))
}

fn look_up<const N: usize>(index: Sym, choices: Vec<(usize, [Sym; N])>) -> [Sym; N] {
    let mut values = vec![0.0; N * choices.last().map_or(1, |last| last.0 + 1)];
    let mut varying = Vec::new();
    for (number, choice) in choices {
        for (k, value) in choice.into_iter().enumerate() {
            match value.is_uniform() {
                true => values[N * number + k] = value.now() as f32,
                false => varying.push((number, k, value)),
            }
        }
    }
    let table = Table::new(values).expect("there are fewer objects than a table holds");
    let first = index.to_int() * SymInt::constant(N as i32);
    let mut chosen = std::array::from_fn(|k| table.read(first + SymInt::constant(k as i32)));
    for (number, k, value) in varying {
        chosen[k] = Sym::select((index - number as f64).abs().lt(0.5), value, chosen[k]);
    }
    chosen
}
