//! A writer that reports its first failure, and from then on discards what it is given.
//!
//! A ZIP writer that is dropped tries to finish its archive, and prints a message if that fails too.

use std::io::{self, Seek, SeekFrom, Write};

pub(super) struct FailsOnce<W> {
    /// `None` once it has failed.
    inner: Option<W>,
    position: u64,
    end: u64,
}

impl<W> FailsOnce<W> {
    pub(super) fn new(inner: W) -> Self {
        Self { inner: Some(inner), position: 0, end: 0 }
    }

    fn attempt<T>(
        &mut self,
        otherwise: T,
        step: impl FnOnce(&mut W) -> io::Result<T>,
    ) -> io::Result<T> {
        let outcome = self.inner.as_mut().map_or(Ok(otherwise), step);
        self.inner
            .take_if(|_| outcome.as_ref().is_err_and(|it| it.kind() != io::ErrorKind::Interrupted));
        outcome
    }
}

impl<W: Write> Write for FailsOnce<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let count = self.attempt(bytes.len(), |inner| inner.write(bytes))?;
        self.position += count as u64;
        self.end = self.end.max(self.position);
        Ok(count)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.attempt((), Write::flush)
    }
}

impl<W: Seek> Seek for FailsOnce<W> {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        let pretended = match to {
            SeekFrom::Start(offset) => offset,
            SeekFrom::End(offset) => self.end.saturating_add_signed(offset),
            SeekFrom::Current(offset) => self.position.saturating_add_signed(offset),
        };
        self.position = self.attempt(pretended, |inner| inner.seek(to))?;
        Ok(self.position)
    }
}
