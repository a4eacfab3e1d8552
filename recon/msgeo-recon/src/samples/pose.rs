//! Gives a field an unknown rotation and translation.

use super::data::Samples;
use crate::error::Failure;
use msgeo_diagnostic::{Diagnostic, option, text};
use msgeo_scene::description::{Parameter, Transform};
use msgeo_scene::{Quantity, Scene, Target};

/// The model with six more ranged parameters, which rotate and translate its field `name`.
pub(super) fn posed(model: &Scene, name: &str, samples: &Samples) -> Result<Scene, Failure> {
    // This fails if there is no such field.
    model.evaluate(Target::Field(name), Quantity::Value, &[])?;
    if model.field_names().contains(&&*format!("{name}_unposed"))
        || model.parameters().iter().any(|parameter| parameter.name.starts_with("pose_"))
    {
        return Err(Failure::Model(
            Diagnostic::new("already_posed", "the model already has a pose")
                .help(text!("fit it without {}", option("pose")))
                .at(model.path().display()),
        ));
    }
    let farthest =
        samples.bounds().as_flattened().iter().fold(1e-9, |most, value| value.abs().max(most));
    let mut description = model.description();
    let mut triple = |name: &str, most: f64| {
        ["x", "y", "z"].map(|axis| {
            let name = format!("{name}_{axis}");
            description.params.insert(name.clone(), Parameter::new(0).range([-most, most]).into());
            name
        })
    };
    // The angles run past a whole turn, so that no pose lies on a bound.
    let turn = triple("pose_turn", 270.0);
    let shift = triple("pose_shift", 2_f64.powf(farthest.log2().round()));
    let (unposed, original) = (format!("{name}_unposed"), description.fields[name].clone());
    let posed = Transform::new(&*unposed).rotate(turn).translate(shift);
    Ok(model.with_description(description.field(unposed, original).field(name, posed))?)
}
