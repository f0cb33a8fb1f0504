//! Filling in the templates that are compiled into the crate.

use serde::Serialize;

use crate::base::marker;

/// A file to write: its path from some folder, with `/` between the parts, and its text.
#[derive(Clone, Debug)]
pub(crate) struct File {
    pub path: String,
    pub text: String,
}

impl File {
    /// The file `path` from a Tera template, which also gets the file's `marker`.
    pub fn render(path: impl Into<String>, template: &str, values: &impl Serialize) -> Self {
        let path = path.into();
        let mut context = tera::Context::from_serialize(values).expect("the values are a map");
        context.insert("marker", &marker::line(marker::name_of(&path)));
        let text = tera::Tera::one_off(template, &context, false);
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

/// The text of `templates/<name>.tera`.
macro_rules! template {
    ($name:literal) => {
        include_str!(concat!(env!("CARGO_MANIFEST_DIR"), "/templates/", $name, ".tera"))
    };
}
pub(crate) use template;
