//! Every file that an example of the manual reads, saved in other ways and damaged at random.

use std::fs;
use std::path::Path;

use coreloom::Random;

use crate::manual::pages;
use crate::support::{ROOT, Ran, Sandbox, saved_on_windows};

/// A command and a file that it reads, once for each core's input.
fn readers() -> Vec<(String, String)> {
    let mut found = vec![(
        "generate examples/rust_hdl/coreloom.toml".to_owned(),
        "examples/rust_hdl/coreloom.toml".to_owned(),
    )];
    let pages: Vec<String> = pages().iter().map(|page| fs::read_to_string(page).unwrap()).collect();
    let mut seen = Vec::new();
    for args in pages
        .iter()
        .flat_map(|page| page.lines())
        .filter_map(|line| line.strip_prefix("$ coreloom run "))
    {
        let words: Vec<&str> = args.split(' ').collect();
        let command =
            format!("run {args}{}", if args.contains("--sim") { "" } else { " --sim builtin" });
        for pair in words.windows(2).filter(|pair| pair[1].starts_with("examples/")) {
            let reader = (words[0], if pair[0].starts_with("--") { pair[0] } else { "" });
            if !seen.contains(&reader) && !args.contains("--load") {
                seen.push(reader);
                let weights = pair[1].replace(".toml", ".safetensors");
                found.push((command.clone(), pair[1].to_owned()));
                found.extend(
                    (weights != pair[1] && Path::new(ROOT).join(&weights).exists())
                        .then(|| (command.clone(), weights)),
                );
            }
        }
    }
    assert!(found.len() > 15);
    found
}

/// Runs `command` with `bytes` in place of the example `file`.
fn run_with(command: &str, file: &str, bytes: &[u8]) -> Ran {
    let sandbox = Sandbox::new();
    sandbox.tool("", "cp", &["-r", &format!("{ROOT}/examples"), "."]).exits(0);
    sandbox.write(file, bytes).run(command)
}

#[test]
fn files_saved_on_windows_give_the_same_results() {
    for (command, file) in readers() {
        let Ok(text) = fs::read_to_string(Path::new(ROOT).join(&file)) else { continue };
        // Offsets are those of the file's own bytes, line endings included.
        if !command.contains("--find") {
            let [clean, saved] = [text.as_bytes(), &saved_on_windows(&text)[0]]
                .map(|bytes| run_with(&command, &file, bytes).exits(0).out);
            assert_eq!(clean, saved, "{command}: {file}");
        }
    }
}

fn damaged(mut bytes: Vec<u8>, random: &mut Random) -> Vec<u8> {
    const PIECES: [&[u8]; 12] = [
        b"-",
        b"99999999999999999999",
        b"1e400",
        b"\"",
        b"\n\n",
        b",",
        b"\0",
        b"\xff",
        b"nan",
        b"(",
        b"0x",
        "é".as_bytes(),
    ];
    for _ in 0..random.within(1..=3) {
        // Most of a format's structure is near its start.
        let reach = bytes.len().min(1 << random.within(3..=16));
        let at = random.below(reach + 1);
        let end = bytes.len().min(at + random.below(8));
        match random.below(6) {
            0 => bytes.truncate(at),
            1 => drop(bytes.drain(at..end)),
            2 => bytes[at..end].iter_mut().for_each(|byte| *byte ^= 1 << random.below(8)),
            _ => drop(bytes.splice(at..at, random.pick(&PIECES).iter().copied())),
        }
    }
    bytes
}

fn damage_each(rounds: u64) {
    let mut unclear = Vec::new();
    for (command, file) in readers() {
        let sound = fs::read(Path::new(ROOT).join(&file)).unwrap();
        for seed in 0..rounds {
            let ran = run_with(&command, &file, &damaged(sound.clone(), &mut Random::new(seed)));
            let refused = ran.status == 2 && ran.err.contains("help: ") && ran.out.is_empty();
            if ran.status != 0 && !refused {
                unclear.push(format!("{command}: {file}, seed {seed}\n{}", ran.err));
            }
        }
    }
    assert!(unclear.is_empty(), "{}", unclear.join("\n"));
}

#[test]
fn damaged_files_give_a_result_or_a_clear_error() {
    damage_each(6);
}

#[test]
#[ignore = "slow"]
fn many_damaged_files_give_a_result_or_a_clear_error() {
    damage_each(200);
}
