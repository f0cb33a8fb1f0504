//! `--find`: every occurrence of a string in a file.

use std::io::{BufReader, Read};
use std::path::Path;

use serde_json::json;

use super::super::{Program, SearchMemory};
use super::loads::run_loads;
use crate::base::error::IoContext;
use crate::data::{source, text};
use crate::run::Job;
use crate::{Error, Result};

const LARGEST_TO_FIND: usize = 1 << 26;

/// `needle` in the encoding of `file`, and the bytes of a code unit.
fn encoded(needle: &str, file: &[u8]) -> Result<(Vec<u8>, usize)> {
    let (head, units) = (&file[..file.len().min(256)], needle.encode_utf16());
    match text::utf16(head)? {
        Some(order) if order == encoding_rs::UTF_16LE => {
            Ok((units.flat_map(u16::to_le_bytes).collect(), 2))
        }
        Some(_) => Ok((units.flat_map(u16::to_be_bytes).collect(), 2)),
        None => match str::from_utf8(file) {
            Err(cause) if !needle.is_ascii() && !file.contains(&0) => {
                let at = cause.valid_up_to();
                let cause = format!(
                    "byte {:#04x} at offset {at} is not UTF-8, so the string's letters beyond ASCII cannot be found",
                    file[at]
                );
                Err(Error::input(cause).with_help("save the file as UTF-8 text"))
            }
            _ => Ok((needle.into(), 1)),
        },
    }
}

pub(super) fn find(job: &mut Job, path: &Path, needle: &str) -> Result<()> {
    if needle.is_empty() {
        return Err(Error::input("--find is empty").with_help("give a string to look for"));
    }
    let (mut file, source) = (Vec::new(), source::open(path)?);
    BufReader::new(source)
        .take(LARGEST_TO_FIND as u64 + 1)
        .read_to_end(&mut file)
        .or_cannot("read", path)?;
    if file.len() > LARGEST_TO_FIND {
        let error = Error::input(format!(
            "the file is larger than the limit of {} MiB",
            LARGEST_TO_FIND >> 20
        ));
        return Err(error.at(path.display().to_string()).with_help("split it"));
    }
    let (needle, unit) =
        encoded(needle, &file).map_err(|error| error.at(path.display().to_string()))?;
    let greatest = file.iter().chain(&needle).max().map_or(0, |&byte| byte);
    let (core, bits) = (job.core::<SearchMemory>()?, greatest.max(1).ilog2() as usize + 2);
    job.raise(
        "byte_bits",
        core.byte_bits,
        bits,
        &format!("the byte {greatest:#04x} and its mark"),
    )?;
    let core = &job.core::<SearchMemory>()?;
    let room = core.built_cells() * core.depth;
    if needle.len() > room {
        let cause = format!("the string has {} bytes, and the memory only {room}", needle.len());
        return Err(Error::input(cause).with_help("raise cells or depth"));
    }

    // Loads overlap, so that each occurrence lies whole in one of them.
    let (stride, program) = (room + 1 - needle.len(), Program::find(core, &needle));
    let starts = (0..(file.len() + 1).saturating_sub(needle.len())).step_by(stride);
    let loads = starts.map(|start| {
        (file[start..].iter().take(room).map(|&byte| byte.into()).collect(), program.clone())
    });
    job.columns(["offset"]);
    run_loads(job, core, loads, |job, load, answer| {
        let ends = answer
            .bytes
            .iter()
            .map(|beat| beat.number("cell") as usize * core.depth + beat.number("col") as usize);
        let ends = ends.chain(answer.spilled.then_some(room)).map(|end| load * stride + end);
        // The zeros after the file's end, and halves of two code units, are no occurrence.
        let mut ends = ends.filter(|end| *end <= file.len() && end.is_multiple_of(unit));
        ends.try_for_each(|end| job.result(&json!({"offset": end - needle.len()})))
    })
}
