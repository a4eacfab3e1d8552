//! `msgeo-vk new`.

use std::path::PathBuf;

use clap::Args;
use msgeo::{ErrorKind, Result, gallery};

use crate::console;

#[derive(Args)]
pub(crate) struct Arguments {
    /// Which scene; leave it out to list them
    example: Option<String>,
    /// Where to write it [default: EXAMPLE.toml]
    #[arg(short, long, value_name = "SCENE.toml", requires = "example")]
    output: Option<PathBuf>,
}

pub(crate) fn run(Arguments { example, output }: &Arguments) -> Result<()> {
    let Some(name) = example else {
        let width = gallery::list().map(|(name, _)| name.len()).max().unwrap_or(0);
        return gallery::list()
            .try_for_each(|(name, about)| console::print(format_args!("{name:width$}  {about}")));
    };
    let path = gallery::write(name, output.as_deref()).map_err(|error| match error.kind() {
        ErrorKind::Input => {
            error.with_help("`msgeo-vk new` lists the examples, and -o says where one goes")
        }
        _ => error,
    })?;
    let (scene, picture) = (path.display(), path.with_extension("png"));
    console::say(format_args!(
        "Wrote {scene}. Next: msgeo-vk render {scene} -o {}",
        picture.display()
    ));
    Ok(())
}
