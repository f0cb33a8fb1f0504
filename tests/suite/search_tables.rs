//! `coreloom run search_memory --table`.

use coreloom::Random;
use serde_json::{Value as Json, json};

use crate::support::{Ran, Sandbox, saved_on_windows};

fn filter(sandbox: &Sandbox, flags: &str, condition: &str) -> Ran {
    let mut command = sandbox.command(&format!("run search_memory --table t.csv {flags}"));
    Ran::of(command.arg(format!("--where={condition}")))
}

fn rows(run: &Json) -> Json {
    run["results"].as_array().unwrap().iter().map(|result| result["row"].clone()).collect()
}

/// Writes the rows of `job.json` as `t.csv`, and prints those that each of its conditions selects.
const SQLITE: &str = r#"
import csv, json, sqlite3
job = json.load(open("job.json", encoding="utf-8"))
with open("t.csv", "w", encoding="utf-8", newline="") as file:
    out = csv.writer(file, quoting=csv.QUOTE_ALL if job["quoted"] else csv.QUOTE_MINIMAL)
    out.writerows([["n", "big", "größe", "name", "home town", "date", "due"], *job["rows"]])
db = sqlite3.connect(":memory:")
db.execute('create table t(n int, big int, größe int, name text, "home town" text, date text, due text)')
db.executemany("insert into t values (?, ?, ?, ?, ?, ?, ?)", job["rows"])
select = lambda where: db.execute(f"select rowid - 1 from t where {where} order by rowid")
print(json.dumps([[row for row, in select(where)] for where in job["conditions"]]))
"#;

/// The columns, in groups that compare with each other.
const COLUMNS: [&[&str]; 3] =
    [&["n", "big", "größe"], &["name", "\"home town\""], &["date", "DUE"]];

fn value(random: &mut Random, group: usize, column: usize) -> Json {
    let pieces = ["a", "ab", "B", "é", "日本", "😀", ",", "\"", "'", " ", "\n", ";", "~"];
    match (group, column) {
        (0, 0) => json!(random.below(9) as i64 - 4),
        (0, 1) => json!(*random.pick(&[i64::MIN, i64::MAX, -1, 0, 1 << 32, -(1 << 32), 3])),
        (0, _) => json!(*random.pick(&[-32769, -32768, -129, -128, -1, 2, 127, 128, 255, 256])),
        (1, _) => {
            json!((0..random.within(1..=3)).map(|_| *random.pick(&pieces)).collect::<String>())
        }
        _ => {
            let year = random.pick(&["0999", "1984", "1988", "9999"]);
            json!(format!("{year}-{}", random.pick(&["01-01", "01-31", "02-28", "10-09", "12-31"])))
        }
    }
}

fn operand(random: &mut Random, group: usize) -> String {
    let column = random.below(COLUMNS[group].len());
    match value(random, group, column) {
        _ if random.chance(0.15) => COLUMNS[group][column].into(),
        Json::String(text) => format!("'{}'", text.replace('\'', "''")),
        number => number.to_string(),
    }
}

fn condition(random: &mut Random, depth: usize) -> String {
    let not = *random.pick(&["", "", "NOT "]);
    if depth > 0 && random.chance(0.75) {
        let [a, b] = [(); 2].map(|()| condition(random, depth - 1));
        let both = format!("{a} {} {b}", random.pick(&["AND", "or"]));
        return if random.chance(0.6) { format!("{not}({both})") } else { both };
    }
    let group = random.below(3);
    let (column, [a, b]) = (*random.pick(COLUMNS[group]), [(); 2].map(|()| operand(random, group)));
    let sign = *random.pick(&["=", "!=", "<", "<=", ">", ">=", "<>"]);
    match random.below(12) {
        0 => format!("{column} IS {not}NULL"),
        1 => format!("{column} {not}BETWEEN {a} AND {b}"),
        2 => format!("{column} {not}IN ({a}, {b})"),
        3..=5 => format!("{not}{a}{sign}{column}"),
        _ => format!("{not}{column} {sign} {a}"),
    }
}

/// Runs `count` drawn conditions on a drawn table of `length` rows. Returns the fewest loads.
fn equals_sqlite(seed: u64, length: usize, count: usize, flags: &str) -> u64 {
    let (sandbox, random) = (Sandbox::new(), &mut Random::new(seed));
    let places = || (0..3).flat_map(|group| (0..COLUMNS[group].len()).map(move |own| (group, own)));
    let mut cell = |(group, column)| match random.chance(0.15) {
        true => Json::Null,
        false => value(random, group, column),
    };
    let table: Vec<Vec<Json>> = (0..length).map(|_| places().map(&mut cell).collect()).collect();
    let conditions: Vec<String> = (0..count).map(|i| condition(random, i % 4)).collect();
    let job = json!({"rows": table, "conditions": conditions, "quoted": seed.is_multiple_of(2)});
    let expected =
        sandbox.write("job.json", job.to_string()).tool("", "python3", &["-c", SQLITE]).json();
    let (mut loads, mut telling) = (u64::MAX, 0);
    for (condition, expected) in conditions.iter().zip(expected.as_array().unwrap()) {
        let run = filter(&sandbox, &format!("--json {flags}"), condition).json();
        assert_eq!(rows(&run), *expected, "seed {seed}: {condition}");
        for result in run["results"].as_array().unwrap() {
            let cells = result.as_object().unwrap().values().skip(1);
            assert!(cells.eq(&table[result["row"].as_u64().unwrap() as usize]), "{result}");
        }
        loads = loads.min(run["stats"]["loads"].as_u64().unwrap());
        telling += usize::from((1..length).contains(&expected.as_array().unwrap().len()));
    }
    assert!(2 * telling >= count, "only {telling} conditions tell rows apart");
    loads
}

#[test]
fn drawn_conditions_on_drawn_tables_give_sqlites_rows() {
    equals_sqlite(1, 60, 40, "--sim model --set cells=11");
    equals_sqlite(2, 60, 40, "--sim model --set cells=20 --set byte_bits=9 --set banks=2");
    equals_sqlite(7, 16, 4, "--sim builtin --set cells=3 --set depth=64");
}

#[test]
fn a_table_larger_than_the_memory_gives_sqlites_rows() {
    assert!(equals_sqlite(4, 500, 4, "--sim model --set cells=3 --set depth=128") > 1);
}

#[test]
#[ignore = "slow"]
fn many_drawn_conditions_give_sqlites_rows_in_verilator() {
    assert!(equals_sqlite(5, 3000, 40, "--sim verilator --set cells=9 --set depth=160") > 1);
    (6..16).for_each(|seed| _ = equals_sqlite(seed, 200, 100, "--sim model"));
}

const PEOPLE: &str =
    "name,age,born,zip\n\"Lund, Søren\",41,1983-11-02,08000\nMei,,1988-12-31,60400\nAna,-3,,\n";

#[test]
fn a_table_as_people_save_it_gives_the_same_rows() {
    let variants = [
        PEOPLE.to_owned(),
        format!("Staff, as of May\n\n{}\n\n", PEOPLE.replace("\nMei", "\n\nMei")),
        format!("age,,,\n{PEOPLE}"),
        format!("sep=;\n{}", PEOPLE.replace(',', ";").replace("\"Lund; Søren\"", "Lund, Søren")),
        PEOPLE.replace(',', "\t").replace("\t S", ", S"),
        PEOPLE.replace(',', ", ").replace(",  S", ", S"),
        PEOPLE.replace("41", "41.0").replace("-3", "−3"),
    ];
    let files = variants.into_iter().map(String::into_bytes).chain(saved_on_windows(PEOPLE));
    for file in files {
        let sandbox = Sandbox::new();
        let flags = "--sim model --select NAME,age,zip";
        let out = filter(sandbox.write("t.csv", &file), flags, "Age < 50").exits(0).out;
        let expected = "row,name,age,zip\n0,\"Lund, Søren\",41,08000\n2,Ana,-3,\n";
        assert_eq!(out, expected, "{}", String::from_utf8_lossy(&file));
    }
}

#[test]
fn dates_codes_and_empty_cells_compare_as_people_expect() {
    for (table, condition, expected) in [
        (PEOPLE, "born > 1984-01-01", json!([1])),
        (PEOPLE, "NOT born >= DATE '1984-01-01'", json!([0])),
        (PEOPLE, "zip = '08000' AND zip = 8000", json!([0])),
        (PEOPLE, "name = ‘Mei’ OR name = ''", json!([1])),
        (PEOPLE, "age = 41 OR NOT age = 41", json!([0, 2])),
        ("at\n2024-01-04 23:59\n2024-01-05 00:00\n", "at >= '2024-01-05'", json!([1])),
        ("a\n1\n\n3\n\n", "a IS NULL OR a = 3", json!([1, 2])),
        ("a,b\n,1\n,\n", "a = 1 OR a = 'x' OR b IS NULL", json!([1])),
        ("a,b\n", "a IS NULL", json!([])),
    ] {
        let ran = filter(Sandbox::new().write("t.csv", table), "--sim model --json", condition);
        assert_eq!(rows(&ran.json()), expected, "{condition}");
    }
    let ran = filter(Sandbox::new().write("t.csv", ",row,a\n0,7,=1+1\n"), "--sim model", "row = 7");
    assert_eq!(ran.exits(0).out, "row,column_1,row_2,a\n0,0,7,'=1+1\n");
}

#[test]
fn bad_conditions_and_tables_are_refused_with_their_place() {
    let (deep, long) = ("(".repeat(101), format!("name = '{}'", "x".repeat(5000)));
    for (table, flags, condition, words) in [
        (PEOPLE, "", "age > 1 AND nme = 'x'", &["no column `nme`", "character 13", "`name`?"][..]),
        (PEOPLE, "--select name,agee", "age > 1", &["`agee`", "--select, character 6"]),
        (PEOPLE, "--select name,,age", "age > 1", &["--select, character 6"]),
        (PEOPLE, "", "name = Mei", &["`Mei`", "single quotes"]),
        (PEOPLE, "", "Mei = 'Ana'", &["no column `Mei`"]),
        ("name\nMei\nAna\n", "", "Mei = 'Ana'", &["no column `Mei`"]),
        (PEOPLE, "", "name > 3", &["mixed types", "Lund, Søren", "t.csv:2", "character 8"]),
        (PEOPLE, "", "age = '41'", &["mixed types", "without quotes", "character 7"]),
        (PEOPLE, "", "age < born", &["mixed types", "`born`", "character 7"]),
        (PEOPLE, "", "born < '1984-02-30'", &["mixed types", "character 8"]),
        (PEOPLE, "", "born < 1984-02-30", &["not a date", "character 8"]),
        (PEOPLE, "", "age > 1.5", &["`1.5` is not a whole number", "character 7"]),
        (PEOPLE, "", "age > 9223372036854775808", &["64 bits"]),
        (PEOPLE, "", "age >", &["ends where a column or a value", "character 6"]),
        (PEOPLE, "", "name = 'é' age = 1", &["`age` stands where AND, OR", "character 12"]),
        (PEOPLE, "", "(age = 1", &["`)`", "character 9"]),
        (PEOPLE, "", "name = 'Mei", &["quote is not closed", "character 8"]),
        (PEOPLE, "", "name LIKE 'M%'", &["`LIKE` stands where a comparison"]),
        (PEOPLE, "", "age = NULL", &["IS NULL"]),
        (PEOPLE, "", "1 = 1", &["reads no column"]),
        (PEOPLE, "", "", &["character 1"]),
        (PEOPLE, "", &deep, &["100 deep"]),
        (PEOPLE, "", &long, &["4096 bytes"]),
        (PEOPLE, "--set depth=2", "born > 1984-01-01", &["depth = 2", "4 or more"]),
        (PEOPLE, "--paragraphs", "age > 1", &["--paragraphs has no effect"]),
        ("a,b\n1,\"x\ny\"\nn/a,2\n", "", "a > 0", &["`n/a` at t.csv:4"]),
        ("a\n31/01/2024\n", "", "a > '2024-01-01'", &["as a date", "t.csv:2"]),
        ("a,b\n1,2\n3\n", "", "a > 0", &["t.csv:3", "1 cells"]),
        ("a,b\n1,\"2\n3,4\n", "", "a > 0", &["t.csv:2", "not closed"]),
        ("a,a\n1,2\n", "", "a > 0", &["2 columns called `a`"]),
        ("\n", "", "a > 0", &["no header"]),
        ("PK\x03\x04\0\0xl/", "", "a > 0", &["workbook", "as CSV"]),
    ] {
        let flags = format!("--sim model {flags}");
        filter(Sandbox::new().write("t.csv", table), &flags, condition).refuses(words);
    }
}
