//! Each publication's configurations, and the small ones of the tests.

use crate::params::rules::Preset;

macro_rules! presets {
    ($($name:literal, $about:literal, $($values:expr),+;)+) => {
        &[$(Preset { name: $name, about: $about, values: concat!($($values, "\n"),+) }),+]
    };
}

macro_rules! sizes {
    (sawp) => {
        "fetch_bytes = 32\nbtb_entries = 2048\nbtb_alloc = \"taken\"\nway_policy = \"sawp\""
    };
    (wp_btb) => {
        "size_bytes = 65536\nbtb_entries = 2048"
    };
    (footprint) => {
        "size_bytes = 32768\nfetch_bytes = 32\nbtb_entries = 2048\nras_entries = 32\n\
         way_policy = \"footprint\""
    };
    (filter) => {
        "size_bytes = 65536\nbtb_entries = 4096\nbtb_alloc = \"taken\"\nway_policy = \"parallel\""
    };
}

pub(super) const ALL: &[Preset] = presets! {
    "soft_cpu", "A soft processor's instruction cache, on Wishbone",
        "cpu_port = \"wishbone\"\nmaintenance = true\nlatency = 2\nsize_bytes = 8192\nways = 2",
        "fetch_bytes = 4\nway_policy = \"parallel\"\nbtb_entries = 16\nbtb_ways = 1\nbtb_alloc = \"taken\"",
        "direction_entries = 64\nqueue_depth = 4\ncounters = false";
    "conventional", "Reads every way on every fetch, as the baseline for the others", "way_policy = \"parallel\"\nbtb_alloc = \"any_branch\"";
    "sawp", "Predicts each block's way with its address (Powell and others)", sizes!(sawp);
    "wp_btb", "Keeps way hints in a BTB that any fetch may enter (Tang and others' `share`)", sizes!(wp_btb);
    "wp_btb_base", "As `wp_btb`, but only branches get entries (the paper's `base`)", sizes!(wp_btb), "btb_alloc = \"any_branch\"";
    "wp_btb_1_3", "As `wp_btb`, with one BTB way for branches and three for other fetches", sizes!(wp_btb), "btb_branch_ways = 1";
    "wp_btb_2_2", "As `wp_btb`, with two BTB ways for branches and two for other fetches", sizes!(wp_btb), "btb_branch_ways = 2";
    "wp_btb_3_1", "As `wp_btb`, with three BTB ways for branches and one for other fetches", sizes!(wp_btb), "btb_branch_ways = 3";
    "footprint", "Keeps way hints in a table beside the BTB (Tang and others' way footprints)", sizes!(footprint);
    "footprint_any_branch", "As `footprint`, but only branches get entries", sizes!(footprint),
        "btb_alloc = \"any_branch\"";
    "footprint_taken", "As `footprint`, but only taken branches get entries", sizes!(footprint), "btb_alloc = \"taken\"";
    "filter_nfp", "Tries a small filter cache when the last fetches predict a hit there (Tang and others)",
        sizes!(filter), "filter = \"nfp\"";
    "filter_con", "Tries the filter cache on every fetch", sizes!(filter), "filter = \"con\"";
    "filter_cep", "Tries the filter cache after a branch that is predicted with confidence", sizes!(filter), "filter = \"cep\"";
};

macro_rules! small {
    ($($values:literal),+) => {
        &[$(concat!(
            "size_bytes = 1024\nbtb_entries = 16\ndirection_entries = 64\n",
            $values
        )),+]
    };
}

pub(super) const SAMPLES: &[&str] = small!(
    "ras_entries = 2\nqueue_depth = 4\nbtb_branch_ways = 2\nfetch_bytes = 8",
    "ras_entries = 2\nqueue_depth = 2\nway_policy = \"sawp\"\nsawp_entries = 16\nfilter = \"nfp\"\n\
     filter_bytes = 64\nbtb_ways = 2\ncounters = false",
    "ras_entries = 2\nqueue_depth = 1\nway_policy = \"footprint\"\nbtb_ways = 1\nfetch_bytes = 4\ncounters = false",
    "ras_entries = 2\nqueue_depth = 2\nway_policy = \"parallel\"\nbtb_ways = 1\nways = 2\ncounted = [\"misses\"]",
    "ras_entries = 2\nqueue_depth = 3\nway_policy = \"mru\"\nholiswap = true\nepoch = 8\nways = 2\n\
     counters = false",
    "ras_entries = 2\nqueue_depth = 4\nlatency = 2\nbtb_ways = 2\nfetch_bytes = 8\nways = 2\n\
     counted = [\"hint_right\", \"predicted_taken\"]",
    "queue_depth = 2\ncpu_port = \"axi4\"\nuncached = [[0x200, 0x200]]\nmaintenance = true\n\
     btb_ways = 1\nways = 2\naddr_bits = 16\nfetch_bytes = 8\ncounters = false",
    "queue_depth = 3\ncpu_port = \"wishbone\"\nlatency = 2\nuncached = [[0, 0x80], [0x8000, 0x80]]\n\
     btb_ways = 1\nways = 2\naddr_bits = 16\nfetch_bytes = 4\ncounted = [\"uncached\", \"misses\"]"
);
