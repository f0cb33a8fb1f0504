//! `coreloom run search_memory`.

use std::fs;

use crate::support::{Ran, Sandbox};

const SMALL: &str =
    "run search_memory --set cells=3 --set depth=4 --sim builtin --json --text text";
const LICENCES: &str = "/usr/share/common-licenses";

fn column(ran: Ran, name: &str) -> Vec<usize> {
    ran.json()["results"]
        .as_array()
        .unwrap()
        .iter()
        .map(|row| row[name].as_u64().unwrap() as usize)
        .collect()
}

fn offsets(text: &[u8], needle: &[u8]) -> Vec<usize> {
    (0..text.len()).filter(|&at| text[at..].starts_with(needle)).collect()
}

#[test]
fn strings_in_licences_are_where_a_plain_search_finds_them() {
    for (name, needle) in [("GPL-2", "License"), ("GPL-3", "the Program"), ("Apache-2.0", "    ")] {
        let (path, sandbox) = (format!("{LICENCES}/{name}"), Sandbox::new());
        let ran = sandbox.run(&format!(
            "run search_memory --text {path} --find '{needle}' --sim verilator --json"
        ));
        let expected = offsets(&fs::read(path).unwrap(), needle.as_bytes());
        assert!(expected.len() > 10);
        assert_eq!(column(ran, "offset"), expected, "{name}");
    }
}

#[test]
fn queries_over_a_licences_paragraphs_equal_a_plain_search() {
    let path = format!("{LICENCES}/GPL-2");
    let text = fs::read_to_string(&path).unwrap().to_lowercase();
    let lines: Vec<&str> = text.lines().collect();
    let words = |lines: &[&str]| {
        lines
            .join(" ")
            .split(|c: char| !c.is_alphanumeric())
            .filter(|w| !w.is_empty())
            .map(str::to_owned)
            .collect()
    };
    let paragraphs: Vec<Vec<String>> = lines
        .split(|line| line.trim().is_empty())
        .filter(|own| !own.is_empty())
        .map(words)
        .collect();
    type Test = fn(&[String]) -> bool;
    let has = |words: &[String], word: &str| words.iter().any(|own| own == word);
    let cases: [(&str, Test); 2] = [
        ("\"source code\"", |words| words.windows(2).any(|pair| pair == ["source", "code"])),
        ("copy NEAR/4 program", |words| {
            let places = |word| (0..words.len()).filter(move |&i| words[i] == word);
            places("copy").any(|i| places("program").any(|j| i.abs_diff(j) <= 4))
        }),
    ];
    for (query, test) in cases {
        let query = format!("({query} OR warranty) AND NOT fee");
        let args = format!(
            "run search_memory --text {path} --paragraphs --query '{query}' --sim verilator --json"
        );
        let holds =
            |words: &[String]| (test(words) || has(words, "warranty")) && !has(words, "fee");
        let expected: Vec<usize> =
            (0..paragraphs.len()).filter(|&i| holds(&paragraphs[i])).collect();
        assert!(expected.len() > paragraphs.iter().filter(|words| has(words, "warranty")).count());
        assert_eq!(column(Sandbox::new().run(&args), "document"), expected, "{query}");
    }
}

#[test]
fn any_bytes_are_searched_across_loads_and_banks() {
    let accents = "ééé naïve café 日本語 éé";
    let utf16 = |text: &str| text.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<u8>>();
    for (text, needle, bytes, more) in [
        (b"abababababababababababababa".to_vec(), "aba", b"aba".to_vec(), ""),
        (
            b"abababababababababababababa".to_vec(),
            "bab",
            b"bab".to_vec(),
            "--set banks=2 --set channels=3",
        ),
        (b"ab.........ab.........ab".to_vec(), "ab", b"ab".to_vec(), "--set banks=3 --set hosts=2"),
        (b"..ab.......ab.....ab...ab".to_vec(), "ab", b"ab".to_vec(), "--set instances=2"),
        (accents.into(), "éé", "éé".into(), ""),
        (accents.into(), "本", "本".into(), ""),
        (utf16("\u{feff}café café"), "fé", utf16("fé"), ""),
        (b"\x7fELF\0\xff\xfe\0ELF".to_vec(), "ELF", b"ELF".to_vec(), ""),
        (b"caf\xe9 caf\xe9".to_vec(), "caf", b"caf".to_vec(), ""),
        (Vec::new(), "a", b"a".to_vec(), ""),
    ] {
        let ran =
            Sandbox::new().write("text", &text).run(&format!("{SMALL} --find {needle} {more}"));
        assert_eq!(column(ran, "offset"), offsets(&text, &bytes), "{needle}");
    }
}

#[test]
fn documents_are_scored_and_an_empty_file_has_none() {
    let (sandbox, run) = (
        Sandbox::new(),
        "run search_memory --set cells=3 --set depth=22 --sim builtin --json --text text",
    );
    sandbox.write("text", "one two\r\n\r\n---\r\nTwo of the THREE, two\r\n");
    let score = format!("{run} --stop 'of the' --score 'two=2, \"two three\"=300, NOT one=1'");
    assert_eq!(column(sandbox.run(&score), "score"), [303, 2, 1]);
    assert_eq!(column(sandbox.run(&format!("{score} --threshold 2")), "line"), [4, 1]);
    assert_eq!(column(sandbox.run(&format!("{score} --occurrences")), "score"), [305, 2, 1]);
    let full = sandbox.run(&format!("{run} --occurrences --score two=40000"));
    assert!(full.err.contains("text:4: the score stops at 65535"), "{}", full.err);
    assert_eq!(
        column(sandbox.write("text", "").run(&format!("{run} --query 'NOT a'")), "document"),
        [0; 0]
    );
}

#[test]
fn bad_searches_name_their_cause() {
    for (text, args, words) in [
        (&b"caf\xe9"[..], "--find é", &["offset 3", "not UTF-8"][..]),
        (b"caf\xc3\xa9", "--find a --set byte_bits=8", &["byte_bits = 8", "0xc3"]),
        (b"a", "--find a --set chain_ports=true --set instances=1", &["nothing for chain_ports"]),
        (b"a", "--find ''", &["empty"]),
        (b"a", "--find 1234567890123", &["13 bytes", "only 12"]),
        (b"a", "", &["one of --find"]),
        (b"a", "--find a --paragraphs", &["--paragraphs has no effect"]),
        (b"a", "--query a --occurrences", &["--occurrences has no effect"]),
        (b"caf\xe9", "--query a", &["text:1", "code page"]),
        (b"\x7fELF\0\0\0", "--query a", &["ELF program"]),
        (b"a", "--query a", &["depth = 4", "19"]),
        (b"a", "--query 'a b'", &["`b` stands where AND, OR"]),
        (b"a", "--query 'a AND'", &["ends where a word"]),
        (b"a", "--query '(a OR b'", &["`)`"]),
        (b"a", "--query '\"a b'", &["quote is not closed"]),
        (b"a", "--query 'a NEAR b'", &["NEAR/3"]),
        (b"a", "--query '\"a b\" NEAR/2 c'", &["single words"]),
        (b"a", "--query a --stop a", &["only stop words"]),
        (b"a", "--score a", &["no weight"]),
    ] {
        Sandbox::new().write("text", text).run(&format!("{SMALL} {args}")).refuses(words);
    }
}

/// The generated memory of 10 cells is replaced by two of 5, wired as the manual says.
#[test]
fn two_instances_wired_by_their_ports_pass_the_testbench_of_one_twice_the_size() {
    let (sandbox, keys) =
        (Sandbox::new(), "--set depth=3 --set byte_bits=4 --set pruning=true --set parity=true");
    for design in ["whole --set cells=10", "half --set cells=5 --set chain_ports=true"] {
        sandbox.run(&format!("generate search_memory {keys} --name {design}")).exits(0);
    }
    let whole = sandbox.read("generated/whole/whole.v");
    let header = whole.split_inclusive("\n);\n").next().unwrap();
    let ports = header.lines().filter_map(|line| {
        let words: Vec<&str> = line.split("//").next()?.split_whitespace().collect();
        let direction = *words.first().filter(|word| word.ends_with("put"))?;
        Some((direction, words.last()?.trim_end_matches(',')))
    });
    let [mut first, mut second] = [String::new(), String::new()];
    for (direction, port) in ports {
        first += &format!(".{port}({port}), ");
        second += &format!(".{port}({}), ", if direction == "input" { port } else { "" });
    }
    let pair = format!(
        "{header}wire [2:0] link_down; wire [1:0] priority_down, link_up; wire [13:0] priority_up;
        half u_first ({first}
          .link_down_in(3'd0), .priority_down_in(2'd0), .link_up_out(), .priority_up_out(),
          .link_down_out(link_down), .priority_down_out(priority_down),
          .link_up_in(link_up), .priority_up_in(priority_up));
        half u_second ({second}
          .link_down_in(link_down), .priority_down_in(priority_down),
          .link_up_out(link_up), .priority_up_out(priority_up),
          .link_down_out(), .priority_down_out(), .link_up_in(2'd0), .priority_up_in(14'd0));
        endmodule\n"
    );
    let halves = sandbox.tool("generated/half", "sh", &["-c", "cat *.v"]).exits(0).out;
    sandbox.write("generated/whole/whole.v", pair + &halves);
    let out = sandbox.tool("testbenches/whole", "make", &["icarus"]).exits(0).out;
    assert!(out.contains("PASS"), "{out}");
}
