//! `coreloom run nearest_memory`.

use coreloom::Random;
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

fn with_vectors(references: &[Vec<f64>], queries: &[Vec<f64>]) -> Sandbox {
    let row = |row: &Vec<f64>| row.iter().map(f64::to_string).collect::<Vec<_>>().join(",") + "\n";
    let [references, queries] =
        [references, queries].map(|rows| rows.iter().map(row).collect::<String>());
    let sandbox = Sandbox::new();
    sandbox.write("references", references).write("queries", queries);
    sandbox
}

/// `count` vectors of five multiples of `step`, from -20 to 20 of them.
fn drawn(random: &mut Random, count: usize, step: f64) -> Vec<Vec<f64>> {
    let mut number = |_| (random.below(41) as f64 - 20.0) * step;
    (0..count).map(|_| (0..5).map(&mut number).collect()).collect()
}

fn distance(metric: &str, a: &[f64], b: &[f64]) -> f64 {
    let dot = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(x, y)| x * y).sum::<f64>();
    match metric {
        "cosine" => 1.0 - dot(a, b) / (dot(a, a) * dot(b, b)).sqrt(),
        "euclidean" => dot(a, a) + dot(b, b) - 2.0 * dot(a, b),
        _ => a.iter().zip(b).map(|(x, y)| (x - y).abs()).sum(),
    }
}

#[test]
fn signed_whole_numbers_stay_exact_over_several_loads() {
    let random = &mut Random::new(1);
    let (mut references, queries) = (drawn(random, 10, 10.0), drawn(random, 3, 10.0));
    references.push(references[0].clone());
    let sandbox = with_vectors(&references, &queries);
    for (metric, k, limit, flags) in [
        ("euclidean", 11, 1e9, "--sim builtin --set search=bitwise"),
        ("manhattan", 2, 1e9, "--sim builtin"),
        ("manhattan", 5, 600.0, "--sim model --set reconfigurable=false"),
    ] {
        let sizes = "--set rows=2 --set cols=3 --set dims_per_element=3";
        let flags = format!("{sizes} {flags} --metric {metric} --k {k} --limit {limit}");
        let run = sandbox.run(&format!("{RUN} {flags}")).json();
        let expected = queries.iter().enumerate().flat_map(|(number, query)| {
            let distances = references.iter().map(|own| distance(metric, own, query) as u64);
            let mut ranked: Vec<(u64, usize)> = distances.zip(0..).collect();
            ranked.sort();
            let near = ranked.into_iter().take(k).filter(move |own| own.0 as f64 <= limit);
            near.map(move |(distance, index)| json!([number, index, distance]))
        });
        assert_eq!(triples(&run), expected.collect::<Json>(), "{flags}");
        assert_eq!(run["stats"]["loads"], 4);
        assert_eq!(run["stats"]["max_quantization_error"], 0.0);
    }
}

#[test]
fn more_references_than_the_largest_core_holds_take_several_loads() {
    let references: Vec<_> = (0..2500).map(|i| vec![f64::from(i)]).collect();
    let sandbox = with_vectors(&references, &[vec![2499.0], vec![834.0]]);
    let run = sandbox.run(&format!("{RUN} --sim model --k 2")).json();
    assert_eq!(triples(&run), json!([[0, 2499, 0], [0, 2498, 1], [1, 834, 0], [1, 833, 1]]));
    assert_eq!(run["stats"]["loads"], 3);
}

#[test]
fn floats_are_quantised_within_the_reported_error() {
    let random = &mut Random::new(2);
    let (references, queries) = (drawn(random, 9, 0.0371), drawn(random, 4, 0.0413));
    let sandbox = with_vectors(&references, &queries);
    for (metric, bits, sim) in
        [("cosine", 8, "builtin"), ("euclidean", 16, "model"), ("manhattan", 6, "model")]
    {
        let flags = format!("--metric {metric} --set word_bits={bits} --sim {sim} --k 3");
        let flags = format!("{flags} --set search=bitwise --set rows=2 --set cols=2");
        let run = sandbox.run(&format!("{RUN} {flags}")).json();
        let [step, error, rms] = ["step", "max_quantization_error", "rms_quantization_error"]
            .map(|name| run["stats"][name].as_f64().unwrap());
        assert!(step < 2.0 / f64::from((1 << bits) - 1), "{run}");
        assert!(0.1 * step < rms && rms < error && error < 0.501 * step, "{run}");
        // Each of five differences, none above 2, is off by twice the error at most.
        let tolerance = 5.0 * 2.0 * error * if metric == "manhattan" { 1.0 } else { 4.0 };
        let results = run["results"].as_array().unwrap();
        assert_eq!(results.len(), 12);
        for (query, results) in queries.iter().zip(results.chunks(3)) {
            let exact: Vec<f64> =
                references.iter().map(|own| distance(metric, own, query)).collect();
            let mut sorted = exact.clone();
            sorted.sort_by(f64::total_cmp);
            for (result, rightly) in results.iter().zip(sorted) {
                let found = result["distance"].as_f64().unwrap();
                let own = exact[result["index"].as_u64().unwrap() as usize];
                assert!((found - own).abs().max((found - rightly).abs()) < tolerance, "{result}");
            }
        }
        let limited =
            sandbox.run(&format!("{RUN} {flags} --limit {}", results[1]["distance"])).json();
        assert_eq!(limited["results"].as_array().unwrap()[..2], results[..2]);
        assert_ne!(limited["results"][2], results[2]);
    }
}

#[test]
fn a_slow_count_brings_advice_unless_the_search_is_chosen() {
    let advises = |query: f64, flags: &str| {
        let ran =
            with_vectors(&[vec![0.0]], &[vec![query]]).run(&format!("{RUN} --sim model {flags}"));
        ran.exits(0).err.contains("--set search=bitwise")
    };
    assert!(advises(200.0, ""));
    assert!(
        !advises(9.0, "")
            && !advises(200.0, "--set search=count")
            && !advises(200.0, "--metric manhattan")
    );
}

#[test]
fn bad_vectors_name_their_line_and_cause() {
    for (references, queries, args, words) in [
        ("1,2\n3\n", "1,2\n", "", &["references:2", "row 2 has 1 numbers"][..]),
        ("1,2\n", "1,2,3\n", "", &["queries:1", "a reference has 2"]),
        ("1,2\n", "1,2\n1,16\n", "--set word_bits=4", &["queries:2", "0 to 15", "word_bits = 4"]),
        ("1,65536\n", "1,2\n", "", &["references:1", "0 to 65535"]),
        ("", "1,2\n", "", &["references", "no row"]),
        ("1,2\n", "\0\0\0\x01", "", &["queries", "binary"]),
        ("65535\n", "0\n", "--set cols=1", &["search=bitwise"]),
        ("1,2\n1,nan\n", "1,2\n", "", &["references:2", "column 2 is empty or NaN"]),
        ("1,2\n", "-inf,2\n", "", &["queries:1", "column 1 is infinite"]),
        ("1,2\n0,0\n", "1,2\n", "--metric cosine", &["references:2", "no cosine"]),
        (
            "1,2,3\n",
            "1,2,3\n",
            "--set rows=1 --set cols=2 --set dims_per_element=1",
            &["dims_per_element = 1", "3 numbers"],
        ),
        ("1\n", "1\n", "--metric dot", &["manhattan or cosine"]),
        ("1\n", "1\n", "--metric cosine --set metric=manhattan", &["is not built"]),
        ("1\n", "1\n", "--limit nan", &["not a distance"]),
        ("1\n", "1\n", "--k 0", &["--k 0", "1 to 1024"]),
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
