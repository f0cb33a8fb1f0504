//! Making a design from the keys of a design file.

use toml::Table;

use super::{Entry, clock};
use crate::params::common::Common;
use crate::{Design, Result, StreamPorts, verilog};

impl Design {
    /// A design from a design file's keys, with the warnings about it.
    pub(crate) fn configured(
        name: &str,
        entry: &Entry,
        settings: &Table,
    ) -> Result<(Self, Vec<String>)> {
        verilog::check_module_name(name)?;
        let (common, mut own) = Common::split(settings)?;
        let mhz = clock::take(entry, &mut own)?;
        let (core, mut warnings) = (entry.build)(&own)?;
        warnings.extend(mhz.and(clock::warning(common.options.target)));
        let design = Self { name: name.to_owned(), core, common };
        let design = mhz.into_iter().try_fold(design, Self::clock_mhz)?;
        design.behind_bus()?;
        if design.common.options.stream_ports == StreamPorts::Axis {
            warnings.extend(design.axis_departure(&design.module()?));
        }
        Ok((design, warnings))
    }
}
