//! Writing one file that the user named, such as a plot or a saved state.

use std::fs::{self, File};
use std::io::{self, BufWriter, Read, Write};
use std::path::Path;

use crate::base::error::IoContext;
use crate::{Error, Result};

/// A kind of file, known by how it starts.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Kind {
    /// Completes "it is not ...".
    pub name: &'static str,
    pub head: &'static str,
    /// Knows the start of a file that a release wrote without `head`.
    is_older: fn(&str) -> bool,
}

/// The bytes that tell a file's kind.
const START: u64 = 1 << 13;

impl Kind {
    pub const fn new(name: &'static str, head: &'static str) -> Self {
        Self { name, head, is_older: |_| false }
    }

    pub const fn or_older(self, is_older: fn(&str) -> bool) -> Self {
        Self { is_older, ..self }
    }

    /// Fails if [`write`](Self::write) would have to refuse, so that no long run ends in vain.
    pub fn check(self, path: &Path) -> Result<()> {
        let mut head = Vec::new();
        match fs::metadata(path) {
            Err(_) => return fs::read_dir(parent(path)).map(drop).or_cannot("write", path),
            Ok(found) if found.is_file() => {
                let read =
                    File::open(path).and_then(|file| file.take(START).read_to_end(&mut head));
                read.or_cannot("write", path)?;
                // An editor may have saved it again with a byte-order mark, or as UTF-16.
                head.retain(|&byte| byte != 0 && byte.is_ascii());
                let head = String::from_utf8_lossy(&head);
                if found.len() == 0 || head.starts_with(self.head) || (self.is_older)(&head) {
                    return Ok(());
                }
            }
            Ok(_) => {}
        }
        let cause = format!("{} is in the way, and it is not {}", path.display(), self.name);
        Err(Error::input(cause).with_help("move it, or choose another name"))
    }

    /// Puts `text` at `path`, whole or not at all. Only a file of this kind is replaced.
    pub fn write(self, path: &Path, text: &str) -> Result<()> {
        self.check(path)?;
        replace(path, |out| out.write_all(text.as_bytes()))
    }
}

/// Puts what `write` gives at `path`, whole or not at all.
pub(crate) fn replace(
    path: &Path,
    write: impl FnOnce(&mut BufWriter<&File>) -> io::Result<()>,
) -> Result<()> {
    let _whole = crate::base::cleanup::uninterrupted();
    let replace = || -> io::Result<()> {
        let path = &fs::canonicalize(path).unwrap_or_else(|_| path.to_owned());
        let create = |draft: &Path| File::create_new(draft);
        let draft = tempfile::Builder::new().make_in(parent(path), create)?;
        let mut out = BufWriter::new(draft.as_file());
        write(&mut out)?;
        out.into_inner()?.sync_all()?;
        draft.persist(path).map(drop).map_err(|failure| failure.error)
    };
    replace().or_cannot("write", path)
}

/// The folder that holds `path`.
pub(crate) fn parent(path: &Path) -> &Path {
    path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_file_of_the_same_kind_is_replaced() {
        let (folder, kind) = (tempfile::tempdir().unwrap(), Kind::new("a note", "note"));
        let path = folder.path().join("file");
        kind.write(&path, "note 1").unwrap();
        kind.write(&path, "note 2").unwrap();
        assert_eq!(fs::read_to_string(&path).unwrap(), "note 2");
        fs::write(&path, "thesis").unwrap();
        assert!(kind.write(&path, "note 3").unwrap_err().message().contains("not a note"));
        assert_eq!(fs::read_to_string(&path).unwrap(), "thesis");
        assert!(kind.check(&folder.path().join("missing/file")).is_err());
        assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 1);
    }
}
