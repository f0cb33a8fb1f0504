use serde_json::json;

use super::{Cam, Driver};
use crate::data::table::{Columns, Reader, Row};
use crate::netlist::Bits;
use crate::run::{Input, Job, Runnable};
use crate::{Error, Result};

const MOST_ENTRIES: usize = 4096;

impl Runnable for Cam {
    const INPUTS: &'static [Input] = &[
        Input::required("table", "FILE", "An entry a line: key, mask if ternary, value if any")
            .table(),
        Input::required("keys", "FILE", "The keys to look up, a number a line").table().samples(),
    ];

    fn run(job: &mut Job) -> Result<()> {
        let core: Cam = job.core()?;
        let table = read_table(&core, job.table("table")?)?;
        job.raise("entries", core.entries, table.len(), &format!("{} entries", table.len()))?;
        let (core, keys) = (&job.core::<Cam>()?, job.optional_table("keys"));
        let outcome = job.simulate(core, &["cmd", "rsp"], |vectors| {
            let mut driver = Driver::new(core, vectors);
            for (index, [key, mask, value]) in table.iter().enumerate() {
                driver.write(index, key, mask, value);
            }
            driver.vectors.end_set_up();
            let Some(keys) = keys else { return Ok(()) };
            keys.whole().columns(Columns::Expected(1)).each(|row| {
                driver.look_up(row.only_word(core.key_bits)?);
                Ok(())
            })
        })?;

        let columns = &["key", "found", "multiple", "index", "value"][..4 + core.value_bits.min(1)];
        job.columns(columns);
        for (cmd, rsp) in outcome.log.beats("cmd")?.zip(outcome.log.beats("rsp")?).skip(table.len())
        {
            let (key, rsp) = (format!("0x{:x}", cmd?.get("key")), rsp?);
            let [found, multiple] = ["found", "multiple"].map(|name| rsp.number(name) == 1);
            let index = found.then(|| rsp.number("index"));
            let mut result =
                json!({"key": key, "found": found, "multiple": multiple, "index": index});
            if core.value_bits > 0 {
                result["value"] = json!(found.then(|| format!("0x{:x}", rsp.get("value"))));
            }
            let mut row = result.clone();
            (row["found"], row["multiple"]) = (u8::from(found).into(), u8::from(multiple).into());
            job.result_with_row(&result, &row)?;
        }
        Ok(())
    }
}

fn number(row: &Row, column: usize, key: &str, width: usize) -> Result<Bits> {
    let help = format!("write decimal, 0x or 0b numbers that fit {key} = {width}");
    row.bits(column, width, false).map_err(|error| error.with_help(help))
}

/// The key, mask and value of each entry.
fn read_table(core: &Cam, reader: Reader) -> Result<Vec<[Bits; 3]>> {
    let mask_bits = if core.ternary { core.key_bits } else { 0 };
    let parts = [
        ("a key", "key_bits", core.key_bits),
        ("a mask", "key_bits", mask_bits),
        ("a value", "value_bits", core.value_bits),
    ];
    let wanted: Vec<&str> = parts.iter().filter(|part| part.2 > 0).map(|part| part.0).collect();
    let mut table = Vec::new();
    reader.whole().columns(Columns::Expected(wanted.len())).each(|row| {
        if row.len() != wanted.len() {
            let (count, wanted) = (row.len(), wanted.join(", "));
            let cause = format!("the line has {count} numbers, but an entry is: {wanted}");
            return Err(Error::input(cause).with_help("mend it, or set ternary and value_bits"));
        }
        if table.len() == MOST_ENTRIES {
            let cause = format!("the table has more than {MOST_ENTRIES} entries");
            return Err(Error::input(cause).with_help("split it"));
        }
        let mut columns = 0..;
        let [key, mask, value] = parts.map(|(_, key, width)| match width {
            0 => Ok(Bits::zero(0)),
            _ => number(row, columns.next().unwrap_or_default(), key, width),
        });
        table.push([key?, mask?, value?]);
        Ok(())
    })?;
    Ok(table)
}
