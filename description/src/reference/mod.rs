//! The scene format in other forms, all made from the declarations of [`tables`](crate::tables).

mod markdown;
mod python;
mod schema;

pub use markdown::key_reference;
pub use python::{python_classes, python_functions};
pub use schema::json_schema;

use crate::data::{Data, Table};
use crate::spec::{Kind, Spec};
use crate::tables::{Description, Field};

fn root_table() -> Spec {
    <Description>::spec()
}

fn any_field() -> Kind {
    Field::kind()
}

/// Each table once, with tables of one kind next to each other.
fn tables() -> Vec<Spec> {
    fn collect(kind: &Kind, specs: &mut Vec<Spec>) {
        let mut found = match kind {
            Kind::Table(spec) => vec![(**spec).clone()],
            Kind::Typed(_, kinds) => kinds.clone(),
            Kind::Field => return collect(&any_field(), specs),
            Kind::List(item) | Kind::Exactly(_, item) | Kind::Named(item) => {
                return collect(item, specs);
            }
            Kind::Either(both) => return both.iter().for_each(|kind| collect(kind, specs)),
            _ => return,
        };
        found.retain(|spec| specs.iter().all(|known| known.name != spec.name));
        specs.extend_from_slice(&found);
        found.iter().flat_map(|spec| &spec.keys).for_each(|key| collect(&key.kind, specs));
    }
    let mut specs = Vec::new();
    collect(&Kind::Table(root_table().into()), &mut specs);
    specs
}
