//! `coreloom run semantic_comparator`.

use std::collections::BTreeMap;
use std::fs;

use crate::support::{Ran, Sandbox};

const SMALL: &str = "run semantic_comparator --set max_rows=4 --set lanes=2 --set filter_bits=64 --sim builtin --json";

fn ranking(ran: Ran) -> Vec<(String, f64)> {
    let row = |row: &serde_json::Value| {
        (row["document"].as_str().unwrap().to_owned(), row["similarity"].as_f64().unwrap())
    };
    ran.json()["results"].as_array().unwrap().iter().map(row).collect()
}

#[test]
fn licences_larger_than_the_core_rank_as_in_floating_point() {
    let paths = ["GPL-2", "BSD", "LGPL-2.1", "Artistic", "GPL-1"]
        .map(|name| format!("/usr/share/common-licenses/{name}"));
    let counts = paths.each_ref().map(|path| {
        let (text, mut counts) =
            (fs::read_to_string(path).unwrap().to_lowercase(), BTreeMap::new());
        let words = text.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty());
        words.for_each(|word| *counts.entry(word.to_owned()).or_insert(0.0) += 1.0);
        counts
    });
    let rarity =
        |word| (5.0 / counts.iter().filter(|own| own.contains_key(word)).count() as f64).ln();
    let dot = |a: usize, b: usize| -> f64 {
        counts[a]
            .iter()
            .filter_map(|(word, count)| Some(count * counts[b].get(word)? * rarity(word).powi(2)))
            .sum()
    };
    let args = format!(
        "run semantic_comparator --set max_rows=32 --sim verilator --json --query {}",
        paths.join(" ")
    );
    let ranked = ranking(Sandbox::new().run(&args));
    assert!(
        ranked.len() == 4 && ranked.is_sorted_by(|a, b| a.1 >= b.1) && ranked[3].0.ends_with("BSD"),
        "{ranked:?}"
    );
    for (path, similarity) in ranked {
        let own = paths.iter().position(|known| *known == path).unwrap();
        assert!(
            (similarity - dot(0, own) / (dot(0, 0) * dot(own, own)).sqrt()).abs() < 1e-4,
            "{path}"
        );
    }
}

#[test]
fn written_tables_and_other_builds_give_the_same_similarities() {
    let sandbox = Sandbox::new();
    let utf16: Vec<u8> =
        "\u{feff}Ball, CAFE\u{301}\r\nkick".encode_utf16().flat_map(u16::to_le_bytes).collect();
    sandbox
        .write("q", "kick the ball to the café")
        .write("a", utf16)
        .write("b.tree", "{ball, the}")
        .write("empty", "");
    let similarities = |args: &str| {
        ranking(sandbox.run(&format!("{SMALL} {args}"))).iter().map(|row| row.1).collect::<Vec<_>>()
    };
    let first = similarities("--counts --tables out --query q a b.tree empty");
    let expected = [3.0 / 24_f64.sqrt(), 3.0 / 24_f64.sqrt(), 0.0];
    assert!(
        first.iter().zip(expected).all(|(found, exact)| (found - exact).abs() < 1e-4),
        "{first:?}"
    );
    assert_eq!(similarities("--query out/0_q.tsv out/1_a.tsv out/2_b.tsv out/3_empty.tsv"), first);
    for build in ["lookup=scan", "key_input=id", "contexts=2"] {
        assert_eq!(
            similarities(&format!("--counts --set {build} --query q a b.tree empty")),
            first
        );
    }
}

#[test]
fn weights_that_vanish_are_explained_and_bad_files_refused() {
    let sandbox = Sandbox::new();
    sandbox
        .write("a", "same words")
        .write("b", "same words")
        .write("more", "other words\nand more\n");
    assert!(sandbox.run(&format!("{SMALL} --query a b")).exits(0).err.contains("in every text"));
    assert!(ranking(sandbox.run(&format!("{SMALL} --background more --query a b")))[0].1 > 0.9999);
    for (name, contents, words) in [
        ("text", &b"one\ncaf\xe9"[..], &["text:2", "code page"][..]),
        ("text", b"%PDF\0\0\x01", &["binary"]),
        ("own.tree", b"{a,\n{b, c}", &["own.tree:2", "`}`"]),
        ("own.tsv", b"a\t1\nb\t-2\n", &["own.tsv:2", "unsigned"]),
    ] {
        sandbox.write(name, contents).run(&format!("{SMALL} --query a {name}")).refuses(words);
    }
}
