//! Sizing the core for the user's vectors.

use super::super::{MOST_ELEMENTS, NearestMemory};
use crate::run::Job;
use crate::{Error, Result};

const MOST_DIMS_PER_ELEMENT: usize = 64;
const MOST_IN_LINE: usize = 64;

/// How references lie in the core.
pub(super) struct Fit {
    /// The elements of a vector.
    pub length: usize,
    /// The vectors of a load.
    pub count: usize,
}

/// Raises the sizes that are not set until all `total` vectors fit, or else an equal share of them
/// for each of the fewest loads. An export has one load.
pub(super) fn fit(job: &mut Job, total: usize, dimensions: usize) -> Result<Fit> {
    let core: NearestMemory = job.core()?;
    let [rows_free, cols_free, dims_free] =
        ["rows", "cols", "dims_per_element"].map(|key| !job.settings.contains_key(key));
    let beside = |line: usize| line * MOST_IN_LINE.min(MOST_ELEMENTS / line);
    let room = match (rows_free, cols_free) {
        (true, true) => MOST_ELEMENTS,
        (true, false) => beside(core.cols),
        (false, true) => beside(core.rows),
        (false, false) => core.elements(),
    };
    let widest = if dims_free { MOST_DIMS_PER_ELEMENT } else { core.dims_per_element };
    let shortest =
        dimensions.div_ceil(widest).max(if core.reconfigurable { 1 } else { core.chain_len });
    let loads = if job.is_export() { 1 } else { total.div_ceil((room / shortest).max(1)) };
    let count = total.div_ceil(loads);
    let why = &format!("{count} vectors of {dimensions} numbers");
    let packed = dimensions.div_ceil((room / count).max(1));
    if room >= count && packed <= MOST_DIMS_PER_ELEMENT {
        job.raise("dims_per_element", core.dims_per_element, packed, why)?;
    }
    let mut length = dimensions.div_ceil(job.core::<NearestMemory>()?.dims_per_element);
    if !core.reconfigurable {
        length = length.max(core.chain_len);
    }
    let needed = count * length;
    let cols = match (rows_free, cols_free) {
        _ if needed <= core.elements() => core.cols,
        (true, true) => core.cols.max(needed.isqrt().next_power_of_two()),
        (false, true) => needed.div_ceil(core.rows),
        (_, false) => core.cols,
    };
    let rows = needed.div_ceil(cols).max(core.rows);
    if rows.max(cols) > MOST_IN_LINE || rows * cols > MOST_ELEMENTS {
        let cause = format!("{why} need {needed} elements, which these sizes cannot make");
        let help = match dimensions * count > MOST_ELEMENTS * MOST_DIMS_PER_ELEMENT {
            true => format!(
                "a core holds {MOST_ELEMENTS} elements of {MOST_DIMS_PER_ELEMENT} numbers at most"
            ),
            false => "leave out rows, cols and dims_per_element".to_owned(),
        };
        return Err(Error::input(cause).with_help(help));
    }
    job.raise("cols", core.cols, cols, why)?;
    job.raise("rows", core.rows, rows, why)?;
    if !core.reconfigurable {
        job.raise("chain_len", core.chain_len, length, why)?;
    }
    Ok(Fit { length, count })
}
