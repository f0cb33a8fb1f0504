//! The files that software needs of a design: its C driver, its register map, and exported jobs.

mod header;
pub(crate) mod interface;
pub(crate) mod job;
pub(crate) mod litex;
mod rdl;
pub(crate) mod registers;
mod text;

use crate::Design;
use crate::base::template::File;
use crate::bench::Subject;
use crate::host::Map;

/// The files that go beside the Verilog of `design`, whose registers, if it has a host, are `map`.
pub(crate) fn files(design: &Design, subject: &Subject, map: Option<&Map>) -> Vec<File> {
    let interface = design.interface();
    let mut files = vec![interface::file(design, subject, &interface, map)];
    if let Some(map) = map {
        files.push(header::file(design, subject, &interface, map));
        files.push(rdl::file(subject, &interface, map));
    }
    files
}
