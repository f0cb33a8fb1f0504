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
    "conventional", "Reads every way", "way_policy = \"parallel\"\nbtb_alloc = \"any_branch\"";
    "sawp", "Powell and others: set-and-way prediction; also tried with 2 and 8 ways", sizes!(sawp);
    "wp_btb", "Tang and others' way-predicting BTB: their `share`", sizes!(wp_btb);
    "wp_btb_base", "Their `base`", sizes!(wp_btb), "btb_alloc = \"any_branch\"";
    "wp_btb_1_3", "Their `1_3`", sizes!(wp_btb), "btb_branch_ways = 1";
    "wp_btb_2_2", "Their `2_2`", sizes!(wp_btb), "btb_branch_ways = 2";
    "wp_btb_3_1", "Their `3_1`", sizes!(wp_btb), "btb_branch_ways = 3";
    "footprint", "Tang and others' way footprints", sizes!(footprint);
    "footprint_any_branch", "With entries for branches only", sizes!(footprint),
        "btb_alloc = \"any_branch\"";
    "footprint_taken", "For taken branches only", sizes!(footprint), "btb_alloc = \"taken\"";
    "filter_nfp", "Tang and others' predictive filter cache; also tried with 512 bytes",
        sizes!(filter), "filter = \"nfp\"";
    "filter_con", "Their conventional filter cache", sizes!(filter), "filter = \"con\"";
    "filter_cep", "Their filter cache steered by confidence", sizes!(filter), "filter = \"cep\"";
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
