//! Finds the parts whose programs differ only in their numbers, and gives them one copy of the code.
//!
//! Each such part gets a row of the numbers that differ, in the tables' buffer.

use crate::interface::Record;
use crate::interface::records::PartEntry;
use crate::plan::{Function, Plan};
use crate::tables::Tables;
use msgeo_graph::Table;
use msgeo_graph::program::{Op, Operand, Program, Statement, Type};

/// Reading a row takes time, so code is shared only if that saves this many operations.
const WORTH_SAVING: usize = 4000;
/// In a shared program, the uniform slots from here on stand for the columns of a row.
pub(crate) const FIRST_COLUMN: u32 = 1 << 24;

/// One pair of functions, for several parts.
#[derive(Clone)]
pub(crate) struct Code {
    pub(crate) parts: Vec<u32>,
    /// To cross a part, and to sample it.
    pub(crate) functions: [SharedFunction; 2],
}

#[derive(Clone)]
pub(crate) struct SharedFunction {
    pub(crate) function: Function,
    /// Where its columns start in a row, in quads.
    pub(crate) first_quad: usize,
    /// For each column, whether it holds the slot of a uniform and not a number itself.
    pub(crate) holds_slot: Vec<bool>,
}

#[derive(Clone, Default)]
pub(crate) struct Sharing {
    pub(crate) codes: Vec<Code>,
    /// The quad at which the parts' [`PartEntry`] records start.
    pub(crate) directory: usize,
}

/// A program with its numbers and tables taken out, which are listed in order.
struct Template {
    shape: Program,
    numbers: Vec<Operand>,
}

/// Visits each load. `visit` may give statements to put before it.
fn each_load(
    statements: &mut Vec<Statement>,
    visit: &mut impl FnMut(u32, &mut Table, &mut Operand) -> Option<Statement>,
) {
    for mut statement in std::mem::take(statements) {
        match &mut statement {
            Statement::Load(local, table, index) => statements.extend(visit(*local, table, index)),
            Statement::Loop(inner) => each_load(&mut inner.body, visit),
            Statement::Assign(..) => {}
        }
        statements.push(statement);
    }
}

/// Visits each operand that is the same at every point.
fn each_number(program: &mut Program, visit: &mut impl FnMut(&mut Operand)) {
    let mut visit = |operand: &mut Operand| {
        if matches!(operand, Operand::Constant(..) | Operand::Uniform(..)) {
            visit(operand);
        }
    };
    program.body.iter_mut().for_each(|statement| statement.each_read(&mut visit));
    program.outputs.iter_mut().for_each(visit);
}

impl Template {
    /// Every load is made to read the whole buffer, with its own table's place added to its index.
    fn new(program: &Program, tables: &Tables) -> Self {
        let (mut shape, mut numbers) = (program.clone(), Vec::new());
        each_load(&mut shape.body, &mut |local, table, index| {
            let (storage, column) = table.storage();
            let start = tables.offsets[&storage] / if column.is_some() { 4 } else { 1 };
            let (own, sum) = (*index, FIRST_COLUMN + local);
            (*table, *index) = (tables.whole.viewed_as(column), Operand::Local(sum));
            Some(Statement::Assign(
                sum,
                Op::IntAdd,
                [own, Operand::Constant(start as u64, Type::Int), own],
            ))
        });
        each_number(&mut shape, &mut |operand| {
            numbers.push(*operand);
            match operand {
                Operand::Constant(bits, _) => *bits = 0,
                Operand::Uniform(slot, _) => *slot = 0,
                _ => {}
            }
        });
        Self { shape, numbers }
    }
}

/// What a row holds for an operand.
fn word(operand: Operand) -> u32 {
    match operand {
        Operand::Constant(bits, Type::Real) => {
            crate::interface::narrowed(f64::from_bits(bits)).to_bits()
        }
        Operand::Constant(bits, _) => bits as u32,
        Operand::Uniform(slot, _) => slot,
        _ => unreachable!("only numbers are taken out"),
    }
}

/// One program for all, and for each column what every member has there.
fn merged(members: &[&Template]) -> (Program, Vec<Vec<Operand>>) {
    let (mut program, mut columns, mut next) = (members[0].shape.clone(), Vec::new(), 0..);
    each_number(&mut program, &mut |operand| {
        let at = next.next().expect("it has no end");
        let values = Vec::from_iter(members.iter().map(|member| member.numbers[at]));
        *operand = values[0];
        if let Operand::Constant(_, of) | Operand::Uniform(_, of) = values[0]
            && values.iter().any(|value| *value != values[0])
        {
            let column = columns.iter().position(|known| *known == values).unwrap_or(columns.len());
            columns.extend((column == columns.len()).then_some(values));
            *operand = Operand::Uniform(FIRST_COLUMN + column as u32, of);
        }
    });
    (program, columns)
}

impl Sharing {
    /// Takes the shared parts' own functions out of the plan, and adds their rows to the tables.
    pub(crate) fn new(plan: &mut Plan, tables: &mut Tables) -> Self {
        if plan.geometry.parts.len() < 2 {
            return Self::default();
        }
        let names = |part: usize| ["cross", "sample"].map(|verb| format!("{verb}_part_{part}"));
        let find = |name: String| {
            plan.functions.iter().find(|it| it.name == name).expect("each part has both")
        };
        let functions =
            Vec::from_iter((0..plan.geometry.parts.len()).map(|part| names(part).map(find)));
        let templates = Vec::from_iter(
            functions.iter().map(|pair| pair.map(|it| Template::new(&it.program, tables))),
        );
        let mut groups = Vec::<Vec<usize>>::new();
        for (part, own) in templates.iter().enumerate() {
            let is_alike = |group: &&mut Vec<usize>| {
                templates[group[0]].iter().zip(own).all(|(a, b)| a.shape == b.shape)
            };
            match groups.iter_mut().find(is_alike) {
                Some(group) => group.push(part),
                None => groups.push(vec![part]),
            }
        }
        let size = |part: usize| {
            functions[part].iter().map(|it| it.program.unrolled_size()).sum::<usize>()
        };
        groups.retain(|group| (group.len() - 1) * size(group[0]) >= WORTH_SAVING);
        if groups.is_empty() {
            return Self::default();
        }

        let mut words = tables.words.to_vec();
        words.resize(words.len().next_multiple_of(4), 0);
        let mut sharing = Self { codes: Vec::new(), directory: words.len() / 4 };
        let mut entries = vec![PartEntry { code: None, row: 0 }; plan.geometry.parts.len()];
        let first_row = sharing.directory + entries.len() * PartEntry::quad_count();
        let mut all_rows = Vec::new();
        for group in &groups {
            let mut rows = vec![Vec::new(); group.len()];
            let functions = [0, 1].map(|which| {
                let (program, columns) =
                    merged(&Vec::from_iter(group.iter().map(|part| &templates[*part][which])));
                let first_quad = rows[0].len() / 4;
                for (member, row) in rows.iter_mut().enumerate() {
                    row.extend(columns.iter().map(|column| word(column[member])));
                    row.resize(row.len().next_multiple_of(4), 0);
                }
                let name = format!("{}_code_{}", ["cross", "sample"][which], sharing.codes.len());
                let holds_slot = columns
                    .iter()
                    .map(|column| matches!(column[0], Operand::Uniform(..)))
                    .collect();
                SharedFunction {
                    function: Function { name, program, ..functions[group[0]][which].clone() },
                    first_quad,
                    holds_slot,
                }
            });
            for (part, row) in group.iter().zip(rows) {
                let start = (first_row + all_rows.len() / 4) as u32;
                entries[*part] = PartEntry { code: Some(sharing.codes.len()), row: start };
                all_rows.extend(row);
            }
            sharing
                .codes
                .push(Code { parts: group.iter().map(|part| *part as u32).collect(), functions });
        }
        entries.iter().for_each(|entry| entry.pack(&mut words));
        tables.words = [words, all_rows].concat().into();
        let replaced = Vec::from_iter(groups.into_iter().flatten().flat_map(names));
        plan.functions.retain(|function| !replaced.contains(&function.name));
        sharing
    }

    pub(crate) fn has(&self, part: u32) -> bool {
        self.codes.iter().any(|code| code.parts.contains(&part))
    }
}
