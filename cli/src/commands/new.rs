//! `msgeo-vk new`.

use std::io::Write;
use std::path::{Path, PathBuf};

use clap::Args;
use msgeo_formats::{Error, atomic};

use crate::failure::{Failure, Result};
use crate::{console, output};

include!(concat!(env!("OUT_DIR"), "/gallery.rs"));

#[derive(Args)]
pub(crate) struct Arguments {
    /// Which scene; leave it out to list them
    example: Option<String>,
    /// Where to write it [default: EXAMPLE.toml]
    #[arg(short, long, value_name = "SCENE.toml", requires = "example")]
    output: Option<PathBuf>,
}

fn stem(file: &str) -> &str {
    file.trim_end_matches(".toml")
}

pub(crate) fn run(arguments: &Arguments) -> Result<()> {
    let Some(name) = arguments.example.as_deref().map(stem) else { return list() };
    let Some((file, text)) = SCENES.iter().find(|scene| stem(scene.0) == name) else {
        let nearest = SCENES.iter().map(|scene| stem(scene.0)).max_by_key(|known| {
            (known.contains(name), (strsim::jaro_winkler(name, known) * 1e6) as u32)
        });
        let (name, nearest) = (name.escape_debug(), nearest.unwrap_or_default());
        return Err(Failure::bad_input(format!(
            "there is no example `{name}`; did you mean `{nearest}`? `msgeo-vk new` lists them"
        )));
    };
    let path = arguments.output.clone().unwrap_or(file.into());
    output::check(&path, "toml")?;

    let folder = path.with_file_name("assets");
    let used = ASSETS
        .iter()
        .filter(|asset| String::from_utf8_lossy(text).contains(&format!("assets/{}", asset.0)));
    let mut files = vec![(path.clone(), *text)];
    files.extend(used.map(|(name, bytes)| (folder.join(name), *bytes)));
    files.retain(|(path, bytes)| std::fs::read(path).ok().as_deref() != Some(bytes));
    if let Some((taken, _)) = files.iter().find(|(path, _)| path.symlink_metadata().is_ok()) {
        return Err(Error::input(
            taken,
            "this file exists; move it, or choose another place with -o",
        )
        .into());
    }
    files.iter().rev().try_for_each(|(path, bytes)| write(path, bytes))?;
    console::say(format_args!(
        "Wrote {0}. Next: msgeo-vk render {0} -o {1}",
        path.display(),
        path.with_extension("png").display()
    ));
    Ok(())
}

fn write(path: &Path, bytes: &[u8]) -> Result<()> {
    // If this fails, so does writing, which says why.
    let _ = path.parent().map(std::fs::create_dir_all);
    Ok(atomic::write(path, |file| file.write_all(bytes))?)
}

fn list() -> Result<()> {
    let width = SCENES.iter().map(|scene| stem(scene.0).len()).max().unwrap_or(0);
    SCENES.iter().try_for_each(|(file, text)| {
        let text = String::from_utf8_lossy(text);
        console::print(format_args!(
            "{:width$}  {}",
            stem(file),
            text.lines().next().unwrap_or_default().trim_start_matches("# ")
        ))
    })
}
