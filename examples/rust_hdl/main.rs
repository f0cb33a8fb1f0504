//! Two generated cores in a RustHDL design: a hash, and a bit count for each of its halves.
//!
//!     cargo run --example rust_hdl --features rust-hdl
//!
//! It simulates the design in RustHDL, runs RustHDL's Verilog in Icarus, and compares the two.

use std::error::Error;
use std::process::Command;

use rust_hdl::prelude::*;

mod digest {
    include!("digest.rs");
}
mod ones {
    include!("ones.rs");
}

const TEXT: &str = "foobar";

/// Hashes a byte a clock, and counts the set bits of the hash so far.
#[derive(LogicBlock, Default)]
struct Weigher {
    clock: Signal<In, Clock>,
    reset: Signal<In, Bit>,
    letter: Signal<In, Bits<8>>,
    hash: Signal<Out, Bits<32>>,
    weight: Signal<Out, Bits<6>>,
    digest: digest::DigestCore,
    low: ones::OnesCore,
    high: ones::OnesCore,
}

impl Logic for Weigher {
    #[hdl_gen]
    fn update(&mut self) {
        self.digest.clk.next = self.clock.val();
        self.digest.rst.next = self.reset.val();
        self.digest.key_valid.next = true;
        self.digest.key_data.next = self.letter.val();
        self.digest.key_count.next = true;
        self.digest.key_last.next = false;
        self.digest.hash_ready.next = true;
        self.hash.next = self.digest.hash_value.val();
        self.low.bits.next = self.digest.hash_value.val().get_bits::<16>(0);
        self.high.bits.next = self.digest.hash_value.val().get_bits::<16>(16);
        self.weight.next =
            bit_cast::<6, 5>(self.low.count.val()) + bit_cast::<6, 5>(self.high.count.val());
    }
}

/// The outputs after each letter, in RustHDL's simulator.
fn simulated(design: &mut Weigher) -> String {
    let mut clock = |reset: bool, letter: u8| {
        (design.reset.next, design.letter.next) = (reset, letter.to_bits());
        for clk in [false, true] {
            design.clock.next = Clock { clk };
            assert!(simulate(design, 100), "the design settles");
        }
        format!("{:08x} {}\n", design.hash.val().to_u32(), design.weight.val().to_u8())
    };
    clock(true, 0);
    TEXT.bytes().map(|letter| clock(false, letter)).collect()
}

/// The same from the design's Verilog, in Icarus.
fn in_icarus(design: &Weigher) -> Result<String, Box<dyn Error>> {
    let step = |letter| format!("letter = {letter}; tick; $display(\"%h %0d\", hash, weight);\n");
    let bench = format!(
        "module bench;
           reg clock = 0, reset = 1; reg [7:0] letter = 0; wire [31:0] hash; wire [5:0] weight;
           top dut (.clock(clock), .reset(reset), .letter(letter), .hash(hash), .weight(weight));
           task tick; begin #1 clock = 1; #1 clock = 0; end endtask
           initial begin #1 tick; reset = 0; {} end
         endmodule\n",
        TEXT.bytes().map(step).collect::<String>()
    );
    let folder = tempfile::tempdir()?;
    std::fs::write(folder.path().join("all.v"), bench + &generate_verilog(design))?;
    let run = |tool: &str, file: &str| Command::new(tool).arg(file).current_dir(&folder).output();
    let compiled = run("iverilog", "all.v")?;
    if !compiled.status.success() {
        return Err(String::from_utf8(compiled.stderr)?.into());
    }
    Ok(String::from_utf8(run("vvp", "a.out")?.stdout)?)
}

fn main() -> Result<(), Box<dyn Error>> {
    let mut design = Weigher::default();
    design.connect_all();
    let results = simulated(&mut design);
    print!("{results}");
    assert!(results.ends_with("bf9cf968 20\n"), "that is the FNV-1a hash of {TEXT}");
    assert_eq!(in_icarus(&design)?, results);
    println!("Icarus agrees.");
    Ok(())
}

#[test]
fn both_simulators_agree() {
    main().unwrap();
}
