//! Prints a program as a GLSL function. Only numbers pass through here, never a scene's text.

use crate::interface::narrowed;
use crate::nesting::nested_locals;
use crate::plan::Function;
use crate::sharing::{FIRST_COLUMN, SharedFunction};
use crate::tables::Tables;
use msgeo_graph::program::{Control, Loop, Op, Operand, Program, Statement, Type};
use std::collections::{HashMap, HashSet};

/// Unrolling lets neighbouring cells share work, and costs compile time.
const MOST_UNROLLED: usize = 3000;

/// A function this large also gets a form that spares registers, with less unrolled.
const LARGE: usize = 300;
const MOST_UNROLLED_FOR_FEW_REGISTERS: usize = 400;

pub(crate) fn function(function: &Function, tables: &Tables) -> String {
    both_forms(function, None, tables)
}

/// A function that several parts share. It reads the numbers of the part that was last selected.
pub(crate) fn shared_function(shared: &SharedFunction, tables: &Tables) -> String {
    both_forms(&shared.function, Some(shared), tables)
}

fn both_forms(function: &Function, shared: Option<&SharedFunction>, tables: &Tables) -> String {
    let plain = one_form((function, shared), &function.program, tables, false);
    if function.program.unrolled_size() < LARGE {
        return plain;
    }
    let for_gpus =
        one_form((function, shared), &function.program.with_fewer_registers(), tables, true);
    format!("#if SPARES_REGISTERS\n{for_gpus}#else\n{plain}#endif\n")
}

fn one_form(
    (function, shared): (&Function, Option<&SharedFunction>),
    program: &Program,
    tables: &Tables,
    spares_registers: bool,
) -> String {
    let declare = |prefix: &'static str| {
        move |&(name, width): &(&str, u32)| {
            format!("{prefix}{} {name}", if width == 1 { "float" } else { "vec3" })
        }
    };
    let parameters: Vec<_> = function
        .inputs
        .0
        .iter()
        .map(declare(""))
        .chain(function.outputs.0.iter().map(declare("out ")))
        .collect();
    let mut printer = Printer {
        inputs: components(&function.inputs.0),
        text: format!("void {}({}) {{\n", function.name, parameters.join(", ")),
        depth: 1,
        spares_registers,
        tables,
        precise: HashSet::new(),
        nested: HashSet::new(),
        expressions: HashMap::new(),
        columns: Vec::new(),
    };
    find_precise(&program.body, &mut printer.precise);
    // That form's statements are already in the order that needs the fewest registers.
    if !spares_registers {
        printer.nested = nested_locals(program, &printer.precise);
    }
    shared.inspect(|shared| printer.read_row(shared));
    printer.block(&program.body);
    for (name, &output) in components(&function.outputs.0).iter().zip(&program.outputs) {
        printer.line(format!("{name} = {};", printer.operand(output)));
    }
    printer.text + "}\n"
}

/// Adds the locals that are precise, or that lead to one which is.
fn find_precise(statements: &[Statement], precise: &mut HashSet<u32>) {
    for statement in statements.iter().rev() {
        match statement {
            Statement::Assign(local, op, operands)
                if *op == Op::Precise || precise.contains(local) =>
            {
                precise.extend(operands.iter().filter_map(Operand::local));
            }
            Statement::Loop(inner) => find_precise(&inner.body, precise),
            _ => {}
        }
    }
}

fn components(signature: &[(&str, u32)]) -> Vec<String> {
    let each = |&(name, width): &(&str, u32)| {
        if width == 1 {
            vec![name.to_owned()]
        } else {
            ["x", "y", "z"].map(|axis| format!("{name}.{axis}")).into()
        }
    };
    signature.iter().flat_map(each).collect()
}

struct Printer<'a> {
    tables: &'a Tables,
    inputs: Vec<String>,
    text: String,
    depth: usize,
    spares_registers: bool,
    precise: HashSet<u32>,
    /// The locals that get no name, and the text that stands for each.
    nested: HashSet<u32>,
    expressions: HashMap<u32, String>,
    /// The word in each column of a shared function's row.
    columns: Vec<String>,
}

impl Printer<'_> {
    fn line(&mut self, line: impl AsRef<str>) {
        self.text.extend(["    ".repeat(self.depth).as_str(), line.as_ref(), "\n"]);
    }

    /// Where registers are scarce, each column is read where it is used.
    fn read_row(&mut self, shared: &SharedFunction) {
        for (column, holds_slot) in shared.holds_slot.iter().enumerate() {
            let number = shared.first_quad + column / 4;
            let mut quad = format!("QUAD(table_quads, row + {number}u)");
            if !self.spares_registers {
                if column % 4 == 0 {
                    self.line(format!("uvec4 q{number} = {quad};"));
                }
                quad = format!("q{number}");
            }
            let mut word = format!("{quad}[{}]", column % 4);
            if *holds_slot {
                word = format!("uniform_word({word})");
            }
            if *holds_slot && !self.spares_registers {
                self.line(format!("uint c{column} = {word};"));
                word = format!("c{column}");
            }
            self.columns.push(word);
        }
    }

    fn operand(&self, operand: Operand) -> String {
        let word = |slot: u32| match slot.checked_sub(FIRST_COLUMN) {
            Some(column) => self.columns[column as usize].clone(),
            None => format!("uniforms.words[{}][{}]", slot / 4, slot % 4),
        };
        match operand {
            Operand::Constant(bits, Type::Real) => real(f64::from_bits(bits)),
            Operand::Constant(bits, Type::Int) => format!("{}u", bits as u32),
            Operand::Constant(bits, Type::Mask) => (bits != 0).to_string(),
            Operand::Uniform(slot, Type::Real) => format!("uintBitsToFloat({})", word(slot)),
            Operand::Uniform(slot, Type::Int) => word(slot),
            Operand::Uniform(slot, Type::Mask) => format!("bool({})", word(slot)),
            Operand::Input(index) => self.inputs[index as usize].clone(),
            Operand::Local(local) => {
                self.expressions.get(&local).cloned().unwrap_or_else(|| format!("v{local}"))
            }
        }
    }

    fn block(&mut self, statements: &[Statement]) {
        for statement in statements {
            match statement {
                Statement::Assign(local, op, operands) => {
                    let kind = match op.result() {
                        Type::Real if *op == Op::Precise => "PRECISE float",
                        Type::Real => "float",
                        Type::Int => "uint",
                        Type::Mask => "bool",
                    };
                    let value = expression(*op, operands.map(|operand| self.operand(operand)));
                    if self.nested.contains(local) {
                        self.expressions.insert(*local, format!("({value})"));
                        continue;
                    }
                    let rounds = matches!(op, Op::Add | Op::Subtract | Op::Multiply | Op::Divide);
                    self.line(match rounds && self.precise.contains(local) {
                        true => format!("{kind} v{local} = ROUNDED({value});"),
                        false => format!("{kind} v{local} = {value};"),
                    });
                }
                Statement::Load(local, table, index) => {
                    let (whole, column) = table.storage();
                    let (offset, index) = (self.tables.offsets[&whole], self.operand(*index));
                    let entry = match column {
                        Some(column) => format!("TABLE_QUAD({}u + {index})[{column}]", offset / 4),
                        None => format!("TABLE_WORD({offset}u + {index})"),
                    };
                    self.line(format!("float v{local} = {entry};"));
                }
                Statement::Loop(inner) => self.inner_loop(inner),
            }
        }
    }

    fn inner_loop(&mut self, inner: &Loop) {
        for variable in &inner.variables {
            self.line(format!("float v{} = {};", variable.local, self.operand(variable.first)));
        }
        let hint = match inner.unrolled_size() {
            size if self.spares_registers && size > MOST_UNROLLED_FOR_FEW_REGISTERS => {
                "[[dont_unroll]] "
            }
            ..=MOST_UNROLLED => "[[unroll]] ",
            _ => "",
        };
        self.line(match inner.control {
            Control::Counted { count, index } => format!(
                "{hint}for (int i{index} = 0; i{index} < {count}; i{index}++) {{ float v{index} = \
                 float(i{index});"
            ),
            Control::Repeat(_) => "REPEAT {".to_owned(),
            Control::When(mask) => format!("if ({}) {{", self.operand(mask)),
        });
        self.depth += 1;
        self.block(&inner.body);
        for variable in &inner.variables {
            self.line(format!("v{} = {};", variable.local, self.operand(variable.next)));
        }
        if let Control::Repeat(again) = inner.control {
            self.line(format!("AGAIN_IF({})", self.operand(again)));
        }
        self.depth -= 1;
        self.line("}");
    }
}

fn real(value: f64) -> String {
    if value < 0.0 { format!("({:?})", narrowed(value)) } else { format!("{:?}", narrowed(value)) }
}

fn expression(op: Op, [a, b, c]: [String; 3]) -> String {
    let (infix, call) = (
        |symbol: &str| format!("{a} {symbol} {b}"),
        |name: &str| format!("{name}({})", [&*a, &*b][..op.arity()].join(", ")),
    );
    match op {
        Op::Copy | Op::Precise => a,
        Op::Hidden => format!("uintBitsToFloat(floatBitsToUint({a}) ^ launch.zero)"),
        Op::Negate => format!("-{a}"),
        Op::Not => format!("!{a}"),
        Op::Abs => call("abs"),
        Op::Floor => call("floor"),
        Op::Rounding => format!("abs({a}) * 3e-7"),
        Op::Sqrt => call("sqrt"),
        Op::Sin => call("sine"),
        Op::Cos => call("cosine"),
        Op::Exp => call("exp"),
        Op::Log => call("log"),
        Op::Min => call("LESSER"),
        Op::Max => call("GREATER"),
        Op::MinByBits => call("LESSER_BY_BITS"),
        Op::MaxByBits => call("GREATER_BY_BITS"),
        Op::IntMin => format!("uint(min(int({a}), int({b})))"),
        Op::IntMax => format!("uint(max(int({a}), int({b})))"),
        Op::Modulo => call("modulo"),
        Op::Quotient => call("quotient"),
        Op::Add | Op::IntAdd => infix("+"),
        Op::Subtract | Op::IntSubtract => infix("-"),
        Op::Multiply | Op::IntMultiply => infix("*"),
        Op::Divide => infix("/"),
        Op::Xor => infix("^"),
        Op::ShiftRight => infix(">>"),
        Op::ShiftLeft => infix("<<"),
        Op::Less => infix("<"),
        Op::IntEqual => infix("=="),
        Op::And => format!("mix(false, {b}, {a})"),
        Op::Or => format!("mix({b}, true, {a})"),
        Op::IntLess => format!("int({a}) < int({b})"),
        Op::Select | Op::IntSelect => format!("mix({c}, {b}, {a})"),
        Op::FromInt => format!("float(int({a}))"),
        Op::ToInt => call("whole"),
        Op::ToSmallInt => call("small_whole"),
    }
}
