//! `coreloom run nearest_memory`.

use serde_json::{Value as Json, json};

use crate::support::Sandbox;

const RUN: &str = "run nearest_memory --references references --queries queries --json";

fn triples(run: &Json) -> Json {
    let rows = run["results"].as_array().unwrap().iter();
    rows.map(|row| json!([row["query"], row["index"], row["distance"]])).collect()
}

#[test]
fn the_core_grows_to_the_data_in_every_build() {
    let sandbox = Sandbox::new();
    sandbox
        .write("references", "300,2,3\n300,0,4\n290,0,0\n300,4,0\n300,9,9\n")
        .write("queries", "300,0,0\n300,9,8\n");
    for build in ["search=count", "search=bitwise", "reconfigurable=false"] {
        let run = |args: &str| {
            triples(&sandbox.run(&format!("{RUN} --sim builtin --set cols=2 --set dims_per_element=2 --set {build} {args}")).json())
        };
        assert_eq!(run(""), json!([[0, 0, 13], [1, 4, 1]]));
        assert_eq!(
            run("--k 9 --limit 5 --metric Manhattan"),
            json!([[0, 1, 4], [0, 3, 4], [0, 0, 5], [1, 4, 1]])
        );
    }
}

#[test]
fn bad_vectors_name_their_line_and_cause() {
    for (references, queries, args, words) in [
        ("1,2\n3\n", "1,2\n", "", &["references:2", "row 2 has 1 numbers"][..]),
        ("1,2\n", "1,2,3\n", "", &["queries:1", "a reference has 2"]),
        ("1,2\n", "1,2\n1,16\n", "--set word_bits=4", &["queries:2", "0 to 15", "word_bits = 4"]),
        ("1,65536\n", "1,2\n", "", &["references:1", "0 to 65535"]),
        ("1,-2\n", "1,2\n", "", &["references:1", "-2 is outside"]),
        ("1,2.5\n", "1,2\n", "", &["references:1", "whole number"]),
        ("", "1,2\n", "", &["references", "no row"]),
        ("1,2\n", "\0\0\0\x01", "", &["queries", "binary"]),
        (&"1\n".repeat(1025), "1\n", "", &["references:1025", "1024 elements"]),
        ("1\n2\n3\n", "1\n", "--set rows=1 --set cols=2", &["rows = 1", "3 vectors"]),
        ("65535\n", "0\n", "--set cols=1", &["search=bitwise"]),
        ("1\n", "1\n", "--k 0", &["--k 0", "1 to 1024"]),
        ("1\n", "1\n", "--metric cosine", &["euclidean or manhattan"]),
        ("1\n", "1\n", "--metric euclidean --set metric=manhattan", &["is not built"]),
    ] {
        let sandbox = Sandbox::new();
        sandbox.write("references", references).write("queries", queries);
        sandbox.run(&format!("{RUN} --sim builtin {args}")).refuses(words);
    }
}

/// scikit-learn's handwritten digits, by Alpaydin and Kaynak.
#[test]
#[ignore = "slow"]
fn sixteen_digits_name_600_of_797_others() {
    let sandbox = Sandbox::new();
    let script = "import numpy, sklearn.datasets as d; x, y = d.load_digits(return_X_y=True); x = x.clip(0, 15); \
        numpy.savetxt('references', x[:16], '%d'); numpy.savetxt('queries', x[1000:], '%d'); print(y.tolist())";
    let labels = sandbox.tool("", "python3", &["-c", script]).json();
    for (metric, correct, tenths) in [("euclidean", 600, 9949), ("manhattan", 596, 1399)] {
        let run = sandbox.run(&format!("{RUN} --sim verilator --metric {metric}")).json();
        let rows = || run["results"].as_array().unwrap().iter();
        let label =
            |row: &Json, name: &str, from| &labels[from + row[name].as_u64().unwrap() as usize];
        assert_eq!(
            rows().filter(|row| label(row, "index", 0) == label(row, "query", 1000)).count(),
            correct
        );
        assert_eq!(
            (20 * rows().map(|row| row["distance"].as_u64().unwrap()).sum::<u64>() / 797)
                .div_ceil(2),
            tenths
        );
    }
}
