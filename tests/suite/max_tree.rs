//! The names in a max tree's Verilog.

use std::collections::BTreeSet;

use coreloom::Design;
use coreloom::cores::max_tree::{MaxTree, MaxTreeStyle};

/// The names of the wires that the design declares.
fn wires(style: MaxTreeStyle, inputs: usize) -> BTreeSet<String> {
    let core = MaxTree::builder().style(style).inputs(inputs).build().unwrap();
    let verilog = Design::new("dut", core).verilog().unwrap();
    let name = |line: &str| {
        let declared = line.rsplit("*)").next()?.trim().strip_prefix("wire ")?;
        Some(declared.split(['=', ';']).next()?.split_whitespace().last()?.to_owned())
    };
    verilog.lines().filter_map(name).collect()
}

/// With all pairs, 21 of the 28 comparators among eight inputs have no counterpart among nine.
#[test]
fn a_ninth_input_keeps_most_names() {
    for style in [MaxTreeStyle::Auto, MaxTreeStyle::Compare] {
        let [eight, nine] = [8, 9].map(|inputs| wires(style, inputs));
        let lost: Vec<_> = eight.difference(&nine).collect();
        assert!(2 * lost.len() < eight.len(), "{style} loses {lost:?} of {}", eight.len());
    }
}

#[test]
fn all_pairs_names_a_net_by_the_inputs_that_it_covers() {
    let [eight, names] = [8, 9].map(|inputs| wires(MaxTreeStyle::AllPairs, inputs));
    // Nine inputs meet in threes, and each of those comparisons is made among eight too.
    for (i, j) in [(1, 0), (2, 0), (2, 1), (4, 3), (5, 3), (5, 4), (7, 6)] {
        let part = format!("tree_{i}_beats_{j}");
        assert!(eight.intersection(&names).any(|name| name.starts_with(&part)), "{part}");
    }
    for part in ["tree_from5_wins", "tree_3to5_best", "tree_6to8_beats_0to2"] {
        assert!(names.iter().any(|name| name.starts_with(part)), "{part}: {names:?}");
    }
}
