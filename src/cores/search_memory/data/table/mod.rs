//! `--table` and `--where`: the rows of a table that meet a condition.
//!
//! A row becomes a *record* of the columns that the condition reads. A word holds as many records
//! as fit, each in a *slot*, and one slot of all cells is tested at a time.

mod condition;
mod kinds;
mod plan;

use std::collections::HashSet;
use std::path::Path;

use serde_json::{Map, Value as Json};

use self::condition::{Condition, column_list};
use self::kinds::Table;
use self::plan::Plan;
use super::super::{Instruction, Op, Program, SearchMemory};
use super::loads::run_loads;
use crate::Result;
use crate::data::records::Records;
use crate::run::Job;

const DEEPEST: usize = 4096;
/// The name of a result's number.
const ROW: &str = "row";

pub(super) fn filter(job: &mut Job, path: &Path, expression: &str) -> Result<()> {
    let condition = Condition::parse("where", expression)?;
    let selected = column_list("select", &job.text("select")?.unwrap_or("*".into()))?;
    let table = Table::new(Records::read(path, &condition.columns())?);
    let shown = shown_columns(&table.records, &selected)?;
    let plan = Plan::new(&table, &condition, DEEPEST)?;
    let core: SearchMemory = job.core()?;
    job.raise("byte_bits", core.byte_bits, 8, "a table")?;
    job.raise("depth", core.depth, plan.bytes, "the columns that --where reads")?;

    let core = &job.core::<SearchMemory>()?;
    let (rows, cells) = (table.records.rows(), core.built_cells());
    let room = cells * (core.depth / plan.bytes);
    let load = |first: usize| {
        let count = room.min(rows - first);
        let mut image = vec![0; count.min(cells) * core.depth];
        for i in 0..count {
            let start = i % cells * core.depth + i / cells * plan.bytes;
            plan.write(&table, first + i, &mut image[start..][..plan.bytes]);
        }
        (image, each_slot(&plan, count.div_ceil(cells)))
    };
    job.columns([ROW].into_iter().chain(shown.iter().map(|(name, _)| name.as_str())));
    job.stat("rows", rows);
    run_loads(job, core, (0..rows).step_by(room).map(load), |job, load, answer| {
        let slots = answer.bytes.chunk_by(|beat, _| beat.number("last") == 0);
        for (slot, beats) in slots.enumerate() {
            let words: Vec<u64> = beats.iter().map(|beat| beat.number("data")).collect();
            let is_matched =
                |cell: &usize| words[cell / core.byte_bits] >> (cell % core.byte_bits) & 1 == 1;
            let matched =
                (0..cells).filter(is_matched).map(|cell| load * room + slot * cells + cell);
            // The zeros after the last row are no records.
            for row in matched.filter(|&row| row < rows) {
                let cells =
                    shown.iter().map(|(name, column)| (name.clone(), table.json(row, *column)));
                let fields: Map<_, _> =
                    [(ROW.to_owned(), row.into())].into_iter().chain(cells).collect();
                job.result(&Json::Object(fields))?;
            }
        }
        Ok(())
    })
}

/// Tests each of the first `slots`, and outputs its matches.
fn each_slot(plan: &Plan, slots: usize) -> Program {
    let mut program = Program::default();
    for slot in 0..slots {
        for it in plan.program.instructions() {
            program.push(Instruction { col: it.col + slot * plan.bytes, ..it.clone() });
        }
        program.push(Instruction::new(Op::Matches));
    }
    program
}

/// The columns that results have after their number, each under a name that no other has.
fn shown_columns(records: &Records, selected: &[(String, String)]) -> Result<Vec<(String, usize)>> {
    let mut columns = Vec::new();
    for (name, place) in selected {
        match records.column(name) {
            Ok(column) => columns.push(column),
            Err(_) if name == "*" => columns.extend(0..records.names.len()),
            Err(_) if name.eq_ignore_ascii_case(ROW) => {}
            Err(error) => return Err(error.at(place)),
        }
    }
    let mut taken = HashSet::from([ROW.to_owned()]);
    let named = |column: usize| {
        let mut name = records.names[column].clone();
        while name.is_empty() || !taken.insert(name.clone()) {
            name = format!("{}_{}", if name.is_empty() { "column" } else { &name }, column + 1);
        }
        (name, column)
    };
    Ok(columns.into_iter().map(named).collect())
}
