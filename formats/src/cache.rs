//! Slow results on disk, shared by all of a user's runs. Not a stable interface.
//!
//! An entry appears whole or not at all, and carries a checksum. The cache only saves time, so no
//! failure in it is an error.

use std::fs::{self, File};
use std::io::{self, Read, Write};
use std::path::PathBuf;
use std::time::SystemTime;

use sha2::{Digest, Sha256};

use crate::temporary::Temporary;

/// Each write lists the folder, so it must stay quick to list.
const MAX_ENTRIES: usize = 2048;
const CHECKSUM_BYTES: usize = 32;

/// A hash of all that decides an entry's contents, in hexadecimal.
pub struct Key(String);

impl Key {
    /// Of some texts, or bytes.
    pub fn of(parts: &[impl AsRef<[u8]>]) -> Self {
        let mut hash = Sha256::new();
        for part in parts.iter().map(AsRef::as_ref) {
            hash.update((part.len() as u64).to_le_bytes());
            hash.update(part);
        }
        Self(format!("{:x}", hash.finalize()))
    }

    /// Its digits.
    pub fn as_str(&self) -> &str {
        &self.0
    }

    /// It covers the key too, so that an entry under another's name is refused.
    fn checksum(&self, contents: &[u8]) -> [u8; CHECKSUM_BYTES] {
        Sha256::new().chain_update(&self.0).chain_update(contents).finalize().into()
    }
}

/// The folder that holds all of a user's caches. It may not exist yet.
pub fn user_folder() -> Option<PathBuf> {
    let chosen = std::env::var_os("XDG_CACHE_HOME").map(PathBuf::from);
    Some(chosen.filter(|path| path.is_absolute()).or_else(dirs::cache_dir)?.join("msgeo"))
}

/// A folder of entries, each a checksum and then words.
pub struct Cache {
    folder: PathBuf,
    capacity: u64,
}

impl Cache {
    /// A folder of the user's cache, which holds at most so many bytes.
    pub fn of_user(name: &str, capacity: u64) -> Option<Self> {
        Some(Self { folder: user_folder()?.join(name), capacity })
    }

    /// `None` if it is missing or damaged.
    pub fn read(&self, key: &Key) -> Option<Vec<u32>> {
        let file = File::open(self.path(key)).ok()?;
        let mut bytes = Vec::new();
        (&file).take(self.capacity).read_to_end(&mut bytes).ok()?;
        let (checksum, contents) = bytes.split_first_chunk()?;
        if *checksum != key.checksum(contents) {
            return None;
        }
        // Eviction goes by this time, so entries in use stay.
        let _ = file.set_modified(SystemTime::now());
        Some(contents.as_chunks().0.iter().map(|&word| u32::from_le_bytes(word)).collect())
    }

    /// Adds an entry, and removes those that were used longest ago if there is no room.
    pub fn write(&self, key: &Key, words: &[u32]) {
        let _ = self.store(key, words).and_then(|()| self.evict());
    }

    fn path(&self, key: &Key) -> PathBuf {
        self.folder.join(key.as_str())
    }

    fn store(&self, key: &Key, words: &[u32]) -> io::Result<()> {
        let contents: Vec<u8> = words.iter().flat_map(|word| word.to_le_bytes()).collect();
        fs::create_dir_all(&self.folder)?;
        // No sync: the checksum catches what a crash leaves.
        let (name, mut file) = Temporary::new(&self.folder, |name| File::create_new(name))?;
        file.write_all(&key.checksum(&contents))?;
        file.write_all(&contents)?;
        drop(file);
        name.rename(&self.path(key))
    }

    /// Removes the files that were used longest ago, until the rest fit.
    fn evict(&self) -> io::Result<()> {
        let describe = |entry: io::Result<fs::DirEntry>| {
            let entry = entry.ok()?;
            let metadata = entry.metadata().ok()?;
            Some((metadata.modified().ok()?, metadata.len(), entry.path()))
        };
        let mut entries: Vec<_> = fs::read_dir(&self.folder)?.filter_map(describe).collect();
        entries.sort();
        let mut total = 0;
        for (newer, (_, bytes, path)) in entries.into_iter().rev().enumerate() {
            total += bytes;
            if total > self.capacity || newer >= MAX_ENTRIES {
                // Another process may have been first.
                let _ = fs::remove_file(path);
            }
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use super::*;

    const CAPACITY: u64 = 1 << 20;

    fn cache(capacity: u64) -> (tempfile::TempDir, Cache) {
        let root = tempfile::tempdir().unwrap();
        let folder = root.path().join("shaders");
        (root, Cache { folder, capacity })
    }

    #[test]
    fn a_damaged_entry_is_missing_until_it_is_written_again() {
        let (_root, cache) = cache(CAPACITY);
        let key = Key::of(&["a"]);
        cache.write(&key, &[1, 2, 3]);
        let whole = fs::read(cache.path(&key)).unwrap();
        let mut flipped = whole.clone();
        flipped[CHECKSUM_BYTES] ^= 1;
        for damaged in [&flipped, &whole[..whole.len() - 4], &[]] {
            fs::write(cache.path(&key), damaged).unwrap();
            assert_eq!(cache.read(&key), None);
            cache.write(&key, &[1, 2, 3]);
            assert_eq!(cache.read(&key), Some(vec![1, 2, 3]));
        }
    }

    #[test]
    fn the_entry_used_longest_ago_is_evicted() {
        let (_root, cache) = cache(2 * (CHECKSUM_BYTES as u64 + 4));
        let keys = ["a", "b", "c"].map(|name| Key::of(&[name]));
        for (key, age) in keys.iter().zip([200, 100]) {
            cache.write(key, &[7]);
            let file = File::options().write(true).open(cache.path(key)).unwrap();
            file.set_modified(SystemTime::now() - Duration::from_secs(age)).unwrap();
        }
        cache.read(&keys[0]).unwrap();
        cache.write(&keys[2], &[7]);
        assert_eq!(keys.map(|key| cache.read(&key).is_some()), [true, false, true]);
    }

    #[test]
    fn an_unusable_folder_is_an_empty_cache() {
        let (_root, cache) = cache(CAPACITY);
        fs::write(&cache.folder, "a file").unwrap();
        cache.write(&Key::of(&["a"]), &[1]);
        assert_eq!(cache.read(&Key::of(&["a"])), None);
    }

    #[test]
    fn keys_tell_where_parts_end() {
        assert_ne!(Key::of(&["ab", "c"]).as_str(), Key::of(&["a", "bc"]).as_str());
    }
}
