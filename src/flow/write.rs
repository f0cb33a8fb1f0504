//! Bringing folders on disk in line with the files that they should hold.

use std::fs;
use std::io::{ErrorKind, Read, Write};
use std::path::{Path, PathBuf};

use rustc_hash::FxHashSet;

use crate::base::error::IoContext;
use crate::base::store::parent;
use crate::base::template::File;
use crate::base::{cleanup, marker};
use crate::{Error, Result};

/// The start of the name of a file that is being written.
const DRAFT: &str = ".coreloom-draft-";

#[derive(Clone, Debug)]
pub(crate) struct Folder {
    pub path: PathBuf,
    pub files: Vec<File>,
}

/// A file that is not as it should be. Without `old` it is missing; without `new` it is stale.
#[derive(Clone, Debug)]
pub(crate) struct Change {
    pub path: PathBuf,
    pub old: Option<String>,
    pub new: Option<String>,
}

impl Change {
    pub fn diff(&self) -> String {
        let name = |text: &Option<String>| {
            if text.is_some() { self.path.display().to_string() } else { "/dev/null".into() }
        };
        let [old, new] = [&self.old, &self.new].map(|text| text.as_deref().unwrap_or_default());
        let diff = similar::TextDiff::configure()
            .timeout(std::time::Duration::from_secs(2))
            .diff_lines(old, new);
        diff.unified_diff().header(&name(&self.old), &name(&self.new)).to_string()
    }
}

/// Whether `path` is a regular file that carries its own marker.
fn is_ours(path: &Path) -> bool {
    let mut head = Vec::new();
    let regular = fs::symlink_metadata(path).is_ok_and(|data| data.is_file());
    let read = regular
        && fs::File::open(path).and_then(|file| file.take(400).read_to_end(&mut head)).is_ok();
    read && path.file_name().is_some_and(|name| marker::marks(&head, &name.to_string_lossy()))
}

/// A file's text. Git may have checked it out with CRLF, which is no change.
fn text_of(path: &Path) -> Result<String> {
    Ok(String::from_utf8_lossy(&fs::read(path).or_cannot("read", path)?).replace("\r\n", "\n"))
}

/// What differs between `folders` and the disk.
pub(crate) fn changes(folders: &[Folder]) -> Result<Vec<Change>> {
    check_neighbours(folders)?;
    let mut changes = Vec::new();
    for folder in folders {
        for file in &folder.files {
            let path = folder.path.join(&file.path);
            let old = match fs::symlink_metadata(&path) {
                Err(cause) if cause.kind() == ErrorKind::NotFound => None,
                Err(cause) => return Err(Error::io("write", &path, &cause)),
                Ok(_) => Some(text_of(&path)?),
            };
            if old.as_ref() != Some(&file.text) {
                changes.push(Change { path, old, new: Some(file.text.clone()) });
            }
        }
        let wanted: FxHashSet<PathBuf> =
            folder.files.iter().map(|file| folder.path.join(&file.path)).collect();
        let inside = [folder.path.clone(), folder.path.join("vectors")].map(fs::read_dir);
        let mut present: Vec<PathBuf> =
            inside.into_iter().flatten().flatten().flatten().map(|entry| entry.path()).collect();
        present.sort();
        for path in present
            .into_iter()
            .filter(|path| !wanted.contains(path) && (is_ours(path) || is_abandoned(path)))
        {
            changes.push(Change { old: Some(text_of(&path)?), new: None, path });
        }
    }
    Ok(changes)
}

/// The designs in one folder must be able to share a project, whichever run wrote them.
fn check_neighbours(folders: &[Folder]) -> Result<()> {
    let own: FxHashSet<&Path> = folders.iter().map(|folder| &*folder.path).collect();
    let modules = folders.iter().flat_map(|folder| &folder.files);
    let modules: FxHashSet<&str> =
        modules.filter_map(|file| file.path.strip_suffix(".v")).collect();
    let parents: FxHashSet<&Path> = own.iter().filter_map(|folder| folder.parent()).collect();
    for module in modules {
        // A module's name starts with that of its design.
        let ends = module.match_indices('_').map(|(end, _)| end).chain([module.len()]);
        let neighbours =
            ends.flat_map(|end| parents.iter().map(move |parent| parent.join(&module[..end])));
        let mut others = neighbours.filter(|folder| !own.contains(&**folder));
        if let Some(other) = others.find(|folder| is_ours(&folder.join(format!("{module}.v")))) {
            let cause = format!("the module `{module}` clashes with one in {}", other.display());
            let help = "choose another name, or delete that design's folders if it is gone";
            return Err(Error::input(cause).with_help(help));
        }
    }
    Ok(())
}

/// A draft that a killed run left. A recent one may belong to a run that is still going.
fn is_abandoned(path: &Path) -> bool {
    let age = || fs::metadata(path).ok()?.modified().ok()?.elapsed().ok();
    path.file_name().is_some_and(|name| name.to_string_lossy().starts_with(DRAFT))
        && age().is_some_and(|age| age.as_secs() > 3600)
}

/// Brings the disk in line with `folders`, and returns what that changed. Runs that write beside
/// the first folder take turns.
pub(crate) fn update(folders: &[Folder]) -> Result<Vec<Change>> {
    let (_whole, mut created) = (cleanup::uninterrupted(), Vec::new());
    let shared = parent(&folders[0].path);
    let updated = create(shared, &mut created).or_cannot("write", shared).and_then(|()| {
        // Where folders cannot be locked, each file is still replaced whole.
        let _turn = fs::File::open(shared).inspect(|folder| drop(folder.lock()));
        let changes = changes(folders)?;
        apply(&changes, &mut created).map(|()| changes)
    });
    updated.inspect_err(|_| created.iter().rev().for_each(|folder| drop(fs::remove_dir(folder))))
}

/// Makes the changes. Every new text is whole on disk before the first takes its place.
fn apply(changes: &[Change], created: &mut Vec<PathBuf>) -> Result<()> {
    let foreign =
        |change: &&Change| change.old.is_some() && change.new.is_some() && !is_ours(&change.path);
    if let Some(change) = changes.iter().find(foreign) {
        let error = Error::input(format!(
            "{} is in the way, and Coreloom did not write it",
            change.path.display()
        ));
        return Err(error.with_help("move that file, or choose another name or folder"));
    }
    let texts = changes.iter().filter_map(|change| Some((&change.path, change.new.as_ref()?)));
    let drafts: Result<Vec<_>> = texts
        .map(|(path, text)| Ok((draft(path, text, created).or_cannot("write", path)?, path)))
        .collect();
    for (draft, path) in drafts? {
        draft.persist(path).map_err(|failure| failure.error).or_cannot("write", path)?;
    }
    for change in changes.iter().filter(|change| change.new.is_none()) {
        match fs::remove_file(&change.path) {
            Err(cause) if cause.kind() != ErrorKind::NotFound => {
                return Err(Error::io("remove", &change.path, &cause));
            }
            _ => {}
        }
    }
    Ok(())
}

/// Writes `text` beside `path`, and notes the folders that this took.
fn draft(
    path: &Path,
    text: &str,
    created: &mut Vec<PathBuf>,
) -> std::io::Result<tempfile::TempPath> {
    let folder = parent(path);
    create(folder, created)?;
    let open = |path: &Path| fs::File::create_new(path);
    let mut file = tempfile::Builder::new().prefix(DRAFT).make_in(folder, open)?;
    file.as_file_mut().write_all(text.as_bytes())?;
    Ok(file.into_temp_path())
}

/// Creates `folder`, and notes those that were missing.
fn create(folder: &Path, created: &mut Vec<PathBuf>) -> std::io::Result<()> {
    let missing: Vec<&Path> = folder.ancestors().take_while(|folder| !folder.exists()).collect();
    created.extend(missing.into_iter().rev().map(Path::to_owned));
    fs::create_dir_all(folder)
}
