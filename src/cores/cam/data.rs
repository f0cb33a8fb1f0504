use std::path::Path;

use serde_json::json;

use super::stimulus::Driver;
use super::{Cam, LOOK_UP, WRITE};
use crate::cores::datapath;
use crate::cores::fnv_hash::data::hex;
use crate::cores::job::Job;
use crate::data::keys::KeyList;
use crate::data::text::Lines;
use crate::netlist::Bits;
use crate::{Error, Result};

const MOST_ENTRIES: usize = 4096;

pub(super) fn run(job: &mut Job) -> Result<()> {
    let core: Cam = job.core()?;
    let table = read_table(&core, &job.path("table")?)?;
    job.raise("entries", core.entries, table.len(), &format!("{} entries", table.len()))?;
    let core: Cam = job.core()?;
    let (mut keys, none) = (KeyList::open(&job.path("keys")?)?, Bits::zero(0));
    let outcome = job.simulate(&core, &["rsp"], |vectors| {
        let mut driver = Driver::new(&core, vectors);
        for (index, entry) in table.iter().enumerate() {
            driver.command(WRITE, index, entry.each_ref());
        }
        keys.each(|line| {
            if let Some(cells) = cells(line) {
                let [key] = cells[..] else {
                    return Err(Error::input(format!("the line has {} numbers", cells.len()))
                        .with_help("write one key a line"));
                };
                let key = number(key, "key_bits", core.key_bits)?;
                driver.command(LOOK_UP, 0, [&key, &none, &none]);
            }
            Ok(())
        })
    })?;

    let columns = ["key", "found", "multiple", "index", "value"];
    job.columns(&columns[..4 + usize::from(core.value_bits > 0)]);
    let mut answers = outcome.log.beats("rsp")?.skip(table.len());
    for line in keys.again()? {
        let line = line?;
        let Some((cells, beat)) = cells(&line).and_then(|cells| Some((cells, answers.next()?)))
        else {
            continue;
        };
        let beat = beat?;
        let [found, multiple, index] = ["found", "multiple", "index"].map(|name| beat.number(name));
        let index = (found == 1).then_some(index);
        let mut result = json!({"key": cells[0], "found": found == 1, "multiple": multiple == 1, "index": index});
        if core.value_bits > 0 {
            result["value"] = json!((found == 1).then(|| hex(&beat.get("value"))));
        }
        job.result_with_row(
            &result,
            &json!([
                cells[0],
                found,
                multiple,
                index,
                result.get("value").into_iter().collect::<Vec<_>>()
            ]),
        )?;
    }
    Ok(())
}

/// The numbers of a line, unless it is a comment or has none.
fn cells(line: &str) -> Option<Vec<&str>> {
    let parts = line.split(|c: char| c.is_whitespace() || ",;\"".contains(c));
    let cells: Vec<&str> = parts.filter(|cell| !cell.is_empty()).collect();
    cells.first().is_some_and(|first| !first.starts_with('#')).then_some(cells)
}

fn number(text: &str, key: &str, width: usize) -> Result<Bits> {
    datapath::number(text, width, false).map_err(|error| {
        error.with_help(format!(
            "write decimal, 0x or 0b numbers that fit {key} = {width}; start a title with #"
        ))
    })
}

/// The key, mask and value of each entry.
fn read_table(core: &Cam, path: &Path) -> Result<Vec<[Bits; 3]>> {
    let mask_bits = if core.ternary { core.key_bits } else { 0 };
    let parts = [
        ("a key", "key_bits", core.key_bits),
        ("a mask", "key_bits", mask_bits),
        ("a value", "value_bits", core.value_bits),
    ];
    let wanted: Vec<&str> = parts.iter().filter(|part| part.2 > 0).map(|part| part.0).collect();
    let entry = |cells: Vec<&str>| {
        if cells.len() != wanted.len() {
            let (count, wanted) = (cells.len(), wanted.join(", "));
            let cause = format!("the line has {count} numbers, but an entry is: {wanted}");
            return Err(Error::input(cause).with_help("mend it, or set ternary and value_bits"));
        }
        let mut cells = cells.into_iter();
        let [key, mask, value] = parts.map(|(_, key, width)| match width {
            0 => Ok(Bits::zero(0)),
            _ => number(cells.next().unwrap_or_default(), key, width),
        });
        Ok([key?, mask?, value?])
    };
    let (mut lines, mut table) = (Lines::open(path)?, Vec::new());
    while let Some(line) = lines.next()? {
        let entry = cells(line).map(entry).transpose();
        table.extend(entry.map_err(|error| error.at(lines.place()))?);
        if table.len() > MOST_ENTRIES {
            let error = Error::input(format!("the table has more than {MOST_ENTRIES} entries"));
            return Err(error.at(lines.place()).with_help("split it"));
        }
    }
    Ok(table)
}
