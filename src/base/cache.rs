//! Results of slow tools, kept under a hash of everything that went into them.
//!
//! An entry appears by a rename, so a killed or parallel run never leaves half of one. The cache
//! only saves time: when it cannot be written, the work is simply done again next time.

use std::fs;
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use sha2::{Digest, Sha256};

/// The most entries of one kind; the least recently used go first.
const KEPT: usize = 500;

/// 64 hexadecimal digits that stand for these texts.
pub(crate) fn digest<'a>(inputs: impl IntoIterator<Item = &'a str>) -> String {
    let mut hash = Sha256::new();
    for input in inputs {
        hash.update((input.len() as u64).to_le_bytes());
        hash.update(input);
    }
    hash.finalize().iter().map(|byte| format!("{byte:02x}")).collect()
}

pub(crate) struct Entry(PathBuf);

impl Entry {
    /// The entry of this `kind` for these inputs, in `$CORELOOM_CACHE` or the user's cache folder.
    pub fn new<'a>(kind: &str, inputs: impl IntoIterator<Item = &'a str>) -> Option<Self> {
        let chosen = std::env::var_os("CORELOOM_CACHE").filter(|path| !path.is_empty());
        let root =
            chosen.map(PathBuf::from).or_else(|| Some(dirs::cache_dir()?.join("coreloom")))?;
        Some(Self(std::path::absolute(root).ok()?.join(kind).join(digest(inputs))))
    }

    /// The file, if it is there.
    pub fn get(&self) -> Option<&Path> {
        let file = fs::File::open(&self.0).ok()?;
        file.set_modified(SystemTime::now()).ok();
        Some(&self.0)
    }

    /// Stores a copy of `file`.
    pub fn put(&self, file: &Path) -> Option<()> {
        let (folder, _whole) = (self.0.parent()?, crate::base::cleanup::uninterrupted());
        fs::create_dir_all(folder).ok()?;
        let draft = tempfile::NamedTempFile::new_in(folder).ok()?.into_temp_path();
        fs::copy(file, &draft).ok()?;
        // A full disk may show only now.
        fs::OpenOptions::new().write(true).open(&draft).ok()?.sync_all().ok()?;
        draft.persist(&self.0).ok()?;
        let ours = fs::read_dir(folder).ok()?.flatten().filter(|entry| {
            let name = entry.file_name();
            name.len() == 64 && name.as_encoded_bytes().iter().all(u8::is_ascii_hexdigit)
        });
        let used =
            |entry: fs::DirEntry| Some((entry.metadata().ok()?.modified().ok()?, entry.path()));
        let mut entries: Vec<_> = ours.filter_map(used).collect();
        entries.sort();
        entries.iter().rev().skip(KEPT).try_for_each(|(_, path)| fs::remove_file(path).ok())
    }
}
