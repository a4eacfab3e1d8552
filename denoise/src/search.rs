//! Where the library is looked for. `scripts/lib/oidn.sh` installs it in the same places.

use std::env;
use std::path::{self, Path, PathBuf};

use crate::Error;
use crate::api::Api;
use crate::device::Device;

const FILE_NAMES: &[&str] = if cfg!(windows) {
    &["OpenImageDenoise.dll"]
} else if cfg!(target_os = "macos") {
    &["libOpenImageDenoise.2.dylib", "libOpenImageDenoise.dylib"]
} else {
    &["libOpenImageDenoise.so.2", "libOpenImageDenoise.so"]
};

/// A working device, and the file that it came from.
type Found = (Device, PathBuf);

pub(crate) fn find() -> Result<Found, Error> {
    match env::var_os("MSGEO_OIDN").filter(|value| !value.is_empty()) {
        Some(value) => open_override(Path::new(&value)),
        None => open_first(&usual_folders(), FILE_NAMES),
    }
}

fn usual_folders() -> Vec<PathBuf> {
    let executable = env::current_exe().ok();
    let packaged = executable.and_then(|path| Some(path.parent()?.parent()?.join("lib/msgeo")));
    // A relative folder would let the working directory decide what code is run.
    let data = (env::var_os("XDG_DATA_HOME").map(PathBuf::from).filter(|path| path.is_absolute()))
        .or_else(|| Some(env::home_dir()?.join(".local/share")).filter(|path| path.is_absolute()));
    let shared = cfg!(unix).then(|| PathBuf::from("/usr/local/lib/msgeo"));
    let mut folders = Vec::new();
    for folder in [packaged, data.map(|data| data.join("msgeo/lib")), shared].into_iter().flatten()
    {
        if !folders.contains(&folder) {
            folders.push(folder);
        }
    }
    folders
}

fn open_override(value: &Path) -> Result<Found, Error> {
    // The system's loader would search for a bare name, rather than take the file that is here.
    let opened = match path::absolute(value) {
        Ok(folder) if folder.is_dir() => open_in(&folder),
        Ok(file) if file.exists() => open(&file),
        _ => Err("there is no such file or folder".into()),
    };
    opened.map_err(|reason| Error::WrongOverride { path: value.to_owned(), reason })
}

fn open_first(folders: &[PathBuf], system_names: &[&str]) -> Result<Found, Error> {
    let in_folders = folders.iter().map(|folder| (folder.display().to_string(), open_in(folder)));
    let in_system =
        system_names.iter().map(|name| ("the system's libraries".into(), open(Path::new(name))));
    let mut places = String::new();
    for (place, opened) in in_folders.chain(in_system) {
        match opened {
            Ok(found) => return Ok(found),
            Err(reason) => places += &format!("\n  {place}: {reason}"),
        }
    }
    Err(Error::Missing { places })
}

fn open_in(folder: &Path) -> Result<Found, String> {
    let file = FILE_NAMES.iter().map(|name| folder.join(name)).find(|file| file.exists());
    open(&file.ok_or_else(|| format!("no {}", FILE_NAMES[0]))?)
}

fn open(file: &Path) -> Result<Found, String> {
    let device = Device::new(Api::load(file)?).map_err(|error| match error {
        Error::Library(cause) => format!("its CPU device did not start: {cause}"),
        other => other.to_string(),
    })?;
    Ok((device, file.to_owned()))
}

#[cfg(test)]
mod tests {
    use std::fs;

    use super::*;

    fn refusal(result: Result<Found, Error>) -> String {
        result.err().expect("nothing should have loaded").to_string()
    }

    fn folder_with_damaged_library() -> tempfile::TempDir {
        let folder = tempfile::tempdir().unwrap();
        fs::write(folder.path().join(FILE_NAMES[0]), "not a library").unwrap();
        folder
    }

    #[test]
    fn a_missing_library_gives_the_remedy_and_every_place() {
        let (empty, damaged) = (tempfile::tempdir().unwrap(), folder_with_damaged_library());
        let folders = [empty.path().to_owned(), damaged.path().to_owned()];
        let message = refusal(open_first(&folders, &["libmsgeo-absent.so"]));
        let absent = format!("{}: no {}", folders[0].display(), FILE_NAMES[0]);
        let unusable = folders[1].join(FILE_NAMES[0]).display().to_string();
        for part in ["scripts/setup", "MSGEO_OIDN", &absent, &unusable, "libmsgeo-absent.so"] {
            assert!(message.contains(part), "no `{part}` in: {message}");
        }
    }

    #[test]
    fn a_damaged_copy_does_not_hide_a_working_one() {
        let (damaged, working) = (folder_with_damaged_library(), find().unwrap().1);
        let found = open_first(&[damaged.path().to_owned()], &[working.to_str().unwrap()]);
        assert_eq!(found.unwrap().1, working);
    }

    #[test]
    fn an_override_is_a_file_or_its_folder() {
        let working = find().unwrap().1;
        // Only the name is known of a copy that the system's loader found.
        for value in working.ancestors().take(2).filter(|path| path.is_absolute()) {
            assert_eq!(open_override(value).unwrap().1.parent(), working.parent());
        }
    }

    #[test]
    fn a_wrong_override_is_named() {
        let (empty, damaged) = (tempfile::tempdir().unwrap(), folder_with_damaged_library());
        for value in [empty.path(), &empty.path().join("absent"), damaged.path()] {
            let message = refusal(open_override(value));
            assert!(message.contains(&format!("MSGEO_OIDN={}", value.display())), "{message}");
        }
    }

    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    #[test]
    fn another_library_is_refused() {
        let message = refusal(open_first(&[], &["libm.so.6"]));
        assert!(message.contains("it has no oidnNewDevice"), "{message}");
    }
}
