//! Filling in the templates that are compiled into the crate.

use std::sync::{Arc, LazyLock, Mutex, PoisonError};

use rustc_hash::FxHashMap;
use serde::Serialize;
use tera::Tera;

use crate::base::marker;

/// A file to write: its path from some folder, with `/` between the parts, and its text.
#[derive(Clone, Debug)]
pub(crate) struct File {
    pub path: String,
    pub text: String,
}

impl File {
    /// The file `path` from a Tera template, which also gets the file's `marker`.
    pub fn render(
        path: impl Into<String>,
        template: &'static str,
        values: &impl Serialize,
    ) -> Self {
        let path = path.into();
        let mut context = tera::Context::from_serialize(values).expect("the values are a map");
        context.insert("marker", &marker::line(marker::name_of(&path)));
        let text = parsed(template).and_then(|tera| tera.render(ONLY_TEMPLATE, &context));
        Self {
            text: text.unwrap_or_else(|error| panic!("the template of {path}: {error:?}")),
            path,
        }
    }

    /// The file `path` with its marker, in a comment that starts with `comment`, above `text`.
    pub fn marked(path: impl Into<String>, comment: &str, text: &str) -> Self {
        let path = path.into();
        Self { text: format!("{comment} {}\n{text}", marker::line(marker::name_of(&path))), path }
    }
}

/// The name of the template in what [`parsed`] gives. Tera escapes only names that end as HTML's do.
const ONLY_TEMPLATE: &str = "template";

/// Parsing a template takes far longer than filling it in, so each is parsed once.
fn parsed(template: &'static str) -> tera::Result<Arc<Tera>> {
    static KNOWN: LazyLock<Mutex<FxHashMap<&str, Arc<Tera>>>> = LazyLock::new(Mutex::default);
    let mut known = KNOWN.lock().unwrap_or_else(PoisonError::into_inner);
    if !known.contains_key(template) {
        let mut tera = Tera::default();
        tera.add_raw_template(ONLY_TEMPLATE, template)?;
        known.insert(template, Arc::new(tera));
    }
    Ok(Arc::clone(&known[template]))
}

/// The text of `templates/<name>.tera`.
macro_rules! template {
    ($name:literal) => {
        include_str!(concat!(env!("CARGO_MANIFEST_DIR"), "/templates/", $name, ".tera"))
    };
}
pub(crate) use template;
