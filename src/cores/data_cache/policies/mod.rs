//! The hardware of each publication's technique. HoLiSwap, which the fetch unit has too, is in
//! `caching::hot_lines`.

pub(super) mod dominance;
pub(super) mod l0;
pub(super) mod partial_tag;
pub(super) mod selective_dm;
pub(super) mod way_halt;
pub(super) mod way_table;
