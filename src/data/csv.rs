//! Writing results as CSV.

use std::io::{self, Write};

use serde_json::Value as Json;

/// The values in `row`, with lists and objects spread out.
pub(crate) fn values(row: &Json) -> Vec<&Json> {
    match row {
        Json::Array(items) => items.iter().flat_map(values).collect(),
        Json::Object(fields) => fields.values().flat_map(values).collect(),
        value => vec![value],
    }
}

pub(crate) fn write_row(out: &mut impl Write, row: &Json) -> io::Result<()> {
    let mut writer = csv::WriterBuilder::new().buffer_capacity(256).from_writer(Vec::new());
    writer.write_record(values(row).into_iter().map(cell))?;
    out.write_all(&writer.into_inner().map_err(csv::IntoInnerError::into_error)?)
}

fn cell(value: &Json) -> String {
    match value {
        Json::Null => String::new(),
        // A spreadsheet would run such text as a formula.
        Json::String(text)
            if text.starts_with(['=', '+', '-', '@', '\t', '\r'])
                && text.parse::<f64>().is_err() =>
        {
            format!("'{text}")
        }
        Json::String(text) => text.clone(),
        other => other.to_string(),
    }
}
