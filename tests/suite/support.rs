//! Running the `coreloom` command in a folder of its own.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Output};

pub const ROOT: &str = env!("CARGO_MANIFEST_DIR");

pub struct Ran {
    pub status: i32,
    pub out: String,
    pub err: String,
}

impl From<Output> for Ran {
    fn from(output: Output) -> Self {
        let [out, err] = [output.stdout, output.stderr]
            .map(|bytes| String::from_utf8_lossy(&bytes).into_owned());
        Self { status: output.status.code().unwrap_or(-1), out, err }
    }
}

impl Ran {
    pub fn of(command: &mut Command) -> Self {
        command.output().unwrap_or_else(|cause| panic!("cannot run {command:?}: {cause}")).into()
    }

    #[track_caller]
    pub fn exits(self, status: i32) -> Self {
        assert_eq!(self.status, status, "\n{:.3000}\n{:.3000}", self.out, self.err);
        self
    }

    /// Checks that the input was refused, in a message with all of `words`.
    #[track_caller]
    pub fn refuses(self, words: &[&str]) {
        let err = self.exits(2).err;
        assert!(words.iter().all(|word| err.contains(word)), "{words:?}: {err}");
    }

    /// The JSON of a run that succeeded.
    #[track_caller]
    pub fn json(self) -> serde_json::Value {
        serde_json::from_str(&self.exits(0).out).unwrap()
    }
}

/// `coreloom` with arguments that are split at spaces, except inside single quotes.
pub fn coreloom(folder: &Path, args: &str) -> Command {
    let words = args.split('\'').enumerate().flat_map(|(i, part)| match i % 2 {
        0 => part.split_whitespace().collect(),
        _ => vec![part],
    });
    let mut command = Command::new(env!("CARGO_BIN_EXE_coreloom"));
    command.current_dir(folder).args(words);
    command
}

pub struct Sandbox(tempfile::TempDir);

impl Sandbox {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) -> &Self {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), contents).unwrap();
        self
    }

    pub fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    /// Another program, in a folder of the sandbox.
    pub fn tool(&self, folder: &str, program: &str, args: &[&str]) -> Ran {
        Ran::of(Command::new(program).current_dir(self.path(folder)).args(args))
    }

    /// The path of every file, sorted.
    pub fn files(&self) -> Vec<String> {
        let found = self.tool("", "find", &[".", "-mindepth", "1"]).exits(0).out;
        let mut paths: Vec<String> = found.lines().map(str::to_owned).collect();
        paths.sort();
        paths
    }

    /// Puts a shell script into `bin/`, as the program `name`.
    pub fn install(&self, name: &str, script: &str) -> &Self {
        self.write("script", format!("#!/bin/sh\n{script}\n")).write("bin/.keep", "");
        // A file that this process wrote could still be open in a child of another test.
        self.tool("", "install", &["script", &format!("bin/{name}")]).exits(0);
        self
    }

    /// `coreloom` with a cache of its own, and with the installed scripts first on its path.
    pub fn command(&self, args: &str) -> Command {
        let path = format!("{}:{}", self.path("bin").display(), std::env::var("PATH").unwrap());
        let mut command = coreloom(self.0.path(), args);
        command.env("PATH", path).env("CORELOOM_CACHE", self.path("cache"));
        command
    }

    pub fn run(&self, args: &str) -> Ran {
        Ran::of(&mut coreloom(self.0.path(), args))
    }
}

/// `text` as Windows programs save it.
pub fn saved_on_windows(text: &str) -> [Vec<u8>; 3] {
    let text = format!("\u{feff}{}\r\n", text.replace('\n', "\r\n"));
    let utf16 = |order: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(order).collect();
    [utf16(u16::to_le_bytes), utf16(u16::to_be_bytes), text.clone().into_bytes()]
}
