//! Keeps slow results in memory, from one recording of a scene to the next.

use std::any::Any;
use std::collections::HashMap;
use std::sync::{Arc, Mutex, PoisonError};

/// Loaded files, measured media and the like, each under a key.
#[derive(Default)]
pub struct MemoryCache(Mutex<HashMap<String, Arc<dyn Any + Send + Sync>>>);

impl MemoryCache {
    const CAPACITY: usize = 256;

    /// The value under a key, which is computed if there is none. Errors are not kept.
    pub fn get_or_compute<T: Any + Send + Sync, E>(
        &self,
        key: String,
        make: impl FnOnce() -> Result<T, E>,
    ) -> Result<Arc<T>, E> {
        let entries = || self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let found = entries().get(&key).cloned();
        if let Some(Ok(value)) = found.map(Arc::downcast) {
            return Ok(value);
        }
        let value = Arc::new(make()?);
        let mut entries = entries();
        if entries.len() >= Self::CAPACITY {
            entries.retain(|_, value| Arc::strong_count(value) > 1);
        }
        entries.insert(key, value.clone());
        Ok(value)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_value_is_computed_once_and_an_error_is_not_kept() {
        let cache = MemoryCache::default();
        assert_eq!(cache.get_or_compute("a".into(), || Err::<u8, _>("no file")), Err("no file"));
        assert_eq!(cache.get_or_compute("a".into(), || Ok::<u8, ()>(1)), Ok(1.into()));
        assert_eq!(cache.get_or_compute("a".into(), || Ok::<u8, ()>(2)), Ok(1.into()));
    }

    #[test]
    fn a_full_cache_drops_only_what_is_not_in_use() {
        let cache = MemoryCache::default();
        let get = |key: usize, value: usize| {
            cache.get_or_compute(key.to_string(), || Ok::<_, ()>(value)).unwrap()
        };
        let in_use = get(0, 0);
        (1..=MemoryCache::CAPACITY).for_each(|key| drop(get(key, key)));
        assert_eq!((get(0, 7), *get(1, 7)), (in_use, 7));
    }
}
