//! The JSON Schema (draft 7) of design files, from the cores' own declarations.

use serde_json::{Map, Value as Json, json};

use crate::catalogue::{CATALOGUE, Entry};
use crate::params::common::{Common, common_specs};
use crate::params::spec::Spec;
use crate::params::value::Kind;

pub(super) fn schema() -> Json {
    let mut common = properties(&common_specs(), &Common::defaults());
    common["timescale"]["type"] = json!(["string", "boolean"]);
    common.insert(
        "preset".into(),
        json!({"type": "string", "description": "A named set of a core's values."}),
    );
    let case = |entry: &Entry| {
        let mut own = properties(&entry.keys(), &(entry.defaults)());
        own.extend(
            common
                .keys()
                .map(String::as_str)
                .chain(["core"])
                .map(|key| (key.to_owned(), json!({}))),
        );
        let presets: Vec<&str> = entry.presets.iter().map(|preset| preset.name).collect();
        own["preset"] = if presets.is_empty() { json!(false) } else { json!({"enum": presets}) };
        json!({
            "if": {"required": ["core"], "properties": {"core": {"const": entry.name}}},
            "then": {"description": entry.about, "properties": own, "additionalProperties": false},
        })
    };
    let mut design = common.clone();
    let names: Json = CATALOGUE.iter().map(|entry| entry.name).collect();
    design.insert(
        "core".into(),
        json!({"enum": names, "description": "The core, as in `coreloom list`."}),
    );
    let folder =
        |holds: &str| json!({"type": "string", "description": format!("The folder for {holds}.")});
    let table = |properties: Json| json!({"type": "object", "properties": properties, "additionalProperties": false});
    let mut schema = table(json!({
        "defaults": table(common.clone().into()),
        "output": table(json!({"rtl": folder("the Verilog"), "testbenches": folder("the testbenches")})),
        "design": {
            "type": "object",
            "description": "Designs, by the name of their top module.",
            "minProperties": 1,
            "additionalProperties": {
                "type": "object",
                "required": ["core"],
                "properties": design,
                "allOf": CATALOGUE.iter().map(case).collect::<Json>(),
            },
        },
    }));
    schema["required"] = json!(["design"]);
    schema["title"] = "Coreloom design file".into();
    schema["$schema"] = "http://json-schema.org/draft-07/schema#".into();
    schema
}

fn properties(specs: &[Spec], defaults: &toml::Table) -> Map<String, Json> {
    specs.iter().map(|spec| (spec.key.to_owned(), property(spec, defaults).into())).collect()
}

pub(super) fn property(spec: &Spec, defaults: &toml::Table) -> Map<String, Json> {
    let mut schema = Map::from_iter([("description".to_owned(), spec.doc.as_str().into())]);
    schema.extend(values(&spec.kind, spec.range));
    schema.extend(defaults.get(spec.key).map(|default| ("default".to_owned(), json!(default))));
    schema
}

fn values(kind: &Kind, range: Option<(f64, f64)>) -> Map<String, Json> {
    let bounds = |number: fn(f64) -> Json| {
        range.iter().flat_map(|r| [("minimum", number(r.0)), ("maximum", number(r.1))]).collect()
    };
    let (name, more) = match kind {
        Kind::Bool => ("boolean", vec![]),
        Kind::Text => ("string", vec![]),
        Kind::Integer => ("integer", bounds(|bound| (bound as i64).into())),
        Kind::Number => ("number", bounds(Json::from)),
        Kind::Choice(names) => ("string", vec![("enum", json!(names))]),
        Kind::List(item) => ("array", vec![("items", values(item, range).into())]),
    };
    [("type", name.into())]
        .into_iter()
        .chain(more)
        .map(|(key, value)| (key.to_owned(), value))
        .collect()
}
