//! Embeds the gallery.

use std::path::{Path, PathBuf};
use std::{env, fs, io};

fn table(name: &str, folder: &str, extensions: &[&str]) -> io::Result<String> {
    let folder = Path::new(&env::var_os("CARGO_MANIFEST_DIR").unwrap_or_default()).join(folder);
    let mut paths =
        fs::read_dir(folder)?.map(|entry| Ok(entry?.path())).collect::<io::Result<Vec<_>>>()?;
    paths.retain(|path| extensions.iter().any(|wanted| path.extension() == Some(wanted.as_ref())));
    paths.sort();
    let row = |path: &PathBuf| {
        format!("({:?}, include_bytes!({path:?})),", path.file_name().unwrap_or_default())
    };
    Ok(format!(
        "const {name}: &[(&str, &[u8])] = &[{}];\n",
        paths.iter().map(row).collect::<String>()
    ))
}

fn main() -> io::Result<()> {
    println!("cargo::rerun-if-changed=gallery/");
    let code = table("SCENES", "gallery", &["toml"])?
        + &table("ASSETS", "gallery/assets", &["obj", "ply", "hdr"])?;
    fs::write(Path::new(&env::var_os("OUT_DIR").unwrap_or_default()).join("gallery.rs"), code)
}
