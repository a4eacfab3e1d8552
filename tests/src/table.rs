//! Every kind of field and option, with features about one unit across.

use std::panic::catch_unwind;

use msgeo_scene::Scene;

/// Half the side of the box that a row fills.
pub const HALF_SIDE: f64 = 3.0;

/// One field.
#[derive(Clone, Copy, Debug)]
pub struct Row {
    /// What it is there to cover.
    pub name: &'static str,
    /// An inline table.
    pub field: &'static str,
}

impl Row {
    /// A box with this field, `subject`, as a fill of glass.
    pub fn scene(self) -> Scene {
        crate::scene(&format!(
            r#"environment.color = 1
            materials.glass = {{ type = "dielectric" }}
            fields.subject = {}
            [[objects]]
            shape = {{ type = "box", size = {} }}
            fill = {{ field = "subject", material = "glass" }}"#,
            self.field,
            2.0 * HALF_SIDE
        ))
    }
}

/// The fields whose safe distance is 1-Lipschitz.
pub fn lipschitz() -> impl Iterator<Item = Row> {
    rows(include_str!("../scenes/lipschitz_fields.toml"))
}

/// Those, and the fields whose slope is bounded afresh near each point.
pub fn all() -> impl Iterator<Item = Row> {
    lipschitz().chain(rows(include_str!("../scenes/local_fields.toml")))
}

/// The row of this name.
pub fn named(name: &str) -> Row {
    all().find(|row| row.name == name).unwrap_or_else(|| panic!("no row is named {name}"))
}

fn rows(text: &'static str) -> impl Iterator<Item = Row> {
    let lines = text.lines().skip_while(|line| *line != "[fields]");
    lines.filter_map(|line| line.split_once(" = ")).map(|(name, field)| Row { name, field })
}

/// Checks every row, even after a failure, and then names those that failed.
#[track_caller]
pub fn check(rows: impl Iterator<Item = Row>, check: fn(Row)) {
    let rows: Vec<_> = rows.collect();
    assert!(!rows.is_empty(), "there are no rows to check");
    let fails = |row: &Row| catch_unwind(|| check(*row)).is_err();
    let failed: Vec<_> = rows.into_iter().filter(fails).map(|row| row.name).collect();
    assert!(failed.is_empty(), "these fields failed: {failed:?}");
}
