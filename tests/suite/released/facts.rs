//! What a program can observe, as lines of text. A release's lines must all still be true.

use std::collections::BTreeSet;
use std::fs;

use serde_json::Value;

use super::{fixture, recording};

#[derive(Default)]
pub struct Facts(BTreeSet<String>);

impl Facts {
    pub fn add(&mut self, fact: impl Into<String>) {
        self.0.insert(fact.into());
    }

    /// The path and the type of every field of `json`.
    pub fn add_fields(&mut self, path: &str, json: &Value) {
        match json {
            Value::Array(items) => {
                items.iter().for_each(|item| self.add_fields(&format!("{path}[]"), item))
            }
            Value::Object(fields) => fields
                .iter()
                .for_each(|(name, field)| self.add_fields(&format!("{path}.{name}"), field)),
            Value::Null => self.add(format!("{path}: null")),
            Value::Bool(_) => self.add(format!("{path}: boolean")),
            Value::Number(_) => self.add(format!("{path}: number")),
            Value::String(_) => self.add(format!("{path}: string")),
        }
    }

    /// Fails unless these facts include those in the fixture `name`.
    pub fn hold(self, name: &str) {
        self.hold_unless(name, |_| false);
    }

    /// As [`hold`](Self::hold), where `implied` may accept a released fact that is not among these.
    pub fn hold_unless(mut self, name: &str, implied: impl Fn(&str) -> bool) {
        let path = fixture(name);
        if recording() {
            let released = fs::read_to_string(&path).unwrap_or_default();
            self.0.extend(released.lines().map(str::to_owned));
            let lines: String = self.0.iter().map(|fact| format!("{fact}\n")).collect();
            return fs::write(path, lines).unwrap();
        }
        let released = fs::read_to_string(path).unwrap();
        let broken: Vec<&str> =
            released.lines().filter(|&fact| !self.0.contains(fact) && !implied(fact)).collect();
        assert!(broken.is_empty(), "no longer true, of {name}:\n{}", broken.join("\n"));
    }
}
