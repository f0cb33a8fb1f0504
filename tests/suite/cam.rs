//! `coreloom run cam`.

use crate::support::Sandbox;

const RUN: &str = "run cam --table table --keys keys --sim builtin --json";

#[test]
fn both_styles_look_up_96_entries_at_one_a_clock() {
    let sandbox = Sandbox::new();
    let keys = |count: u32| (0..count).map(|i| format!("{}\n", i * 40_503)).collect::<String>();
    sandbox.write("table", keys(96));
    for (style, write) in [("registers", 1), ("ram --set slice_bits=4", 5)] {
        let run = |count| {
            sandbox.write("keys", keys(count)).run(&format!("{RUN} --set style={style}")).json()
        };
        let (few, many) = (run(10), run(110));
        let indices = many["results"].as_array().unwrap().iter().map(|row| row["index"].as_u64());
        assert!(indices.eq((0..110).map(|i| (i < 96).then_some(i))));
        let [few, many] = [few, many].map(|run| run["stats"]["cycles"].as_u64().unwrap());
        assert_eq!(many - few, 100);
        assert!((96 * write..96 * write + 40).contains(&few), "{few}");
    }
}

#[test]
fn bad_lines_name_their_cause() {
    let sandbox = Sandbox::new();
    sandbox.write("keys", "0\n");
    for (table, words) in [
        (&b"1\n0x100000000\n"[..], &["table:2", "key_bits = 32"][..]),
        (b"1\n2, 3\n", &["table:2", "2 numbers"]),
        (b"1\nkey\n", &["table:2", "`key` is not a number"]),
        (b"", &["table", "no row"]),
        (b"\x7fELF\0\0\0", &["ELF program"]),
    ] {
        sandbox.write("table", table).run(RUN).refuses(words);
    }
    sandbox
        .write("table", "1\n2\n3\n")
        .run(&format!("{RUN} --set entries=2"))
        .refuses(&["entries = 2", "3 entries"]);
}
