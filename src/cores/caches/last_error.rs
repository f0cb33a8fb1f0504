//! The ports that tell of the last read or write that failed.

use super::ErrorKind;
use crate::netlist::{Builder, Code, Signal};

/// The three bits are 1 on the clock of such an error, which was at `address`.
pub(super) fn build(m: &Builder, [read, write, is_uncached]: [Signal; 3], address: Signal) {
    m.comment("The last error.");
    m.document(&[
        (
            "error_kind",
            &format!("what the bus last answered with an error: {}", ErrorKind::legend()),
        ),
        ("error_addr", "the address of that burst"),
    ]);
    let kind = m.reg_reset("error_kind", ErrorKind::width(), ErrorKind::None);
    kind.set_if(read, ErrorKind::Refill);
    kind.set_if(write, ErrorKind::WriteBack);
    kind.set_if(is_uncached, ErrorKind::Uncached);
    let place = m.reg_reset("error_addr", address.width(), 0);
    place.set_if(read | write, address);
    m.output("error_kind", kind);
    m.output("error_addr", place);
}
