//! What a trace leaves out, from `objdump -d` or `llvm-objdump -d` of an x86 program in AT&T syntax.

use std::path::Path;

use rustc_hash::FxHashMap;

use super::text::Lines;
use crate::{Error, Result};

const MOST_INSTRUCTIONS: usize = 1 << 24;
const PREFIXES: [&str; 11] =
    ["bnd", "notrack", "rep", "repz", "repnz", "repe", "repne", "lock", "addr32", "data16", "cs"];

/// What an instruction, or a run of them, does to the flow of control.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Branch {
    #[default]
    None,
    Cond,
    Jump,
    Call,
    Return,
}

/// By address, each instruction's kind of branch and the displacement of its memory operand.
pub(crate) struct Disassembly(FxHashMap<u64, (Branch, u64)>);

impl Disassembly {
    /// Lines that hold no instruction, such as headings, are passed over.
    pub fn read(path: &Path) -> Result<Self> {
        let (mut lines, mut found, mut registers) =
            (Lines::open(path)?, FxHashMap::default(), false);
        // llvm-objdump gives a prefix a line of its own, but the instruction starts there.
        let mut prefix = None;
        while let Some(line) = lines.next()? {
            registers |= line.contains('%');
            match parse(line) {
                Some((address, instruction)) => {
                    found.extend(
                        prefix.take().into_iter().chain([address]).map(|at| (at, instruction)),
                    );
                }
                None => prefix = prefix.or(lone_prefix(line)),
            }
            if found.len() > MOST_INSTRUCTIONS {
                let error =
                    Error::input(format!("there are over {MOST_INSTRUCTIONS} instructions"));
                return Err(error.at(lines.place()).with_help("leave out --disassembly"));
            }
        }
        if found.is_empty() || !registers {
            let error = Error::input("the file has no x86 instructions in AT&T syntax");
            return Err(error.at(path.display().to_string()).with_help("use `objdump -d PROGRAM`"));
        }
        Ok(Self(found))
    }

    /// `None` for an address that is not in the program.
    pub fn branch(&self, address: u64) -> Option<Branch> {
        self.0.get(&address).map(|found| found.0)
    }

    /// In two's complement; 0 if there is none, or if it counts from the instruction pointer.
    pub fn displacement(&self, address: u64) -> u64 {
        self.0.get(&address).map_or(0, |found| found.1)
    }
}

/// A line's address, and the rest of it.
fn addressed(line: &str) -> Option<(u64, &str)> {
    let (address, rest) = line.split_once(':')?;
    Some((u64::from_str_radix(address.trim(), 16).ok()?, rest))
}

fn lone_prefix(line: &str) -> Option<u64> {
    let (address, rest) = addressed(line)?;
    PREFIXES.contains(&rest.split_whitespace().next_back()?).then_some(address)
}

fn parse(line: &str) -> Option<(u64, (Branch, u64))> {
    let (address, rest) = addressed(line)?;
    let is_byte = |word: &str| word.len() == 2 && word.bytes().all(|byte| byte.is_ascii_hexdigit());
    let rest = rest.split(['#', '<']).next()?.to_ascii_lowercase();
    let mut words = rest.split_whitespace().skip_while(|w| is_byte(w) || PREFIXES.contains(w));
    let branch = match words.next()? {
        name if name.starts_with("call") => Branch::Call,
        name if name.starts_with("ret") => Branch::Return,
        name if name.starts_with("jmp") => Branch::Jump,
        name if name.starts_with('j') || name.starts_with("loop") => Branch::Cond,
        _ => Branch::None,
    };
    let displacement = words.find_map(|operands| {
        let (before, base) = operands.split_once('(')?;
        let number = before.rsplit([',', ':', '*']).next().filter(|_| !base.starts_with("%rip"))?;
        let digits = number.trim_start_matches('-');
        let (digits, radix) = digits.strip_prefix("0x").map_or((digits, 10), |digits| (digits, 16));
        let size = u64::from_str_radix(digits, radix).ok()?;
        Some(if number.starts_with('-') { size.wrapping_neg() } else { size })
    });
    Some((address, (branch, displacement.unwrap_or(0))))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn kinds_and_displacements_are_read() {
        for (text, branch, displacement) in [
            ("48 89 7d e8 \tmov    %rdi,-0x18(%rbp)", Branch::None, -0x18i64),
            ("movl   $0x1,0x40(%rax,%rdx,4)", Branch::None, 0x40),
            ("48 8b 05 dd 2f 00 00 \tmov    0x2fdd(%rip),%rax   # 403ff0", Branch::None, 0),
            ("ff 50 10 \tcall   *0x10(%rax)", Branch::Call, 0x10),
            ("3e ff e0 \tnotrack jmp *%rax", Branch::Jump, 0),
            ("74 02 \tje     401016 <_init+0x16>", Branch::Cond, 0),
            ("f3 c3 \trepz ret", Branch::Return, 0),
            ("48 89 7d e8 \tmovq\t%rdi, -24(%rbp)", Branch::None, -24),
            ("movl\t$1, 0x40(%rax,%rdx,4)  # imm = 1", Branch::None, 64),
            ("movq\t12253(%rip), %rax  # 0x403ff0 <f(int)>", Branch::None, 0),
            ("ff 50 10 \tcallq\t*16(%rax)", Branch::Call, 16),
            ("c3 \tretq", Branch::Return, 0),
        ] {
            let parsed = parse(&format!("  40100a:\t{text}"));
            assert_eq!(parsed, Some((0x40_100a, (branch, displacement as u64))), "{text}");
        }
        assert_eq!(parse("  40100a:\t00 00 00 "), None);
        assert_eq!(parse("0000000000401000 <_init>:"), None);
    }
}
