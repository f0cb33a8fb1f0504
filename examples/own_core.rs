//! A core of your own, with its model and testbench: the sum of each packet, which saturates.
//!
//!     cargo run --example own_core -- FOLDER

use std::path::Path;

use coreloom::netlist::{Builder, mux};
use coreloom::{Core, Design, Random, Vectors};

struct PacketSum {
    width: usize,
}

impl PacketSum {
    /// What comes out, said as plainly as possible.
    fn model(&self, packet: &[u64]) -> u64 {
        packet.iter().sum::<u64>().min((1 << self.width) - 1)
    }
}

impl Core for PacketSum {
    fn hardware(&self, m: &Builder) {
        m.about("the sum of each packet, held at its largest value.");
        let input = m.input_stream("in", &[("value", self.width), ("last", 1)]);
        let (total, last) = (m.reg_reset("total", self.width, 0), input.field("last"));
        let (sum, overflow) = total.add_wide(input.field("value")).named("sum").split(self.width);
        let held = (sum | overflow.repeat(self.width)).named("held");
        total.set_if(input.fire(), mux(last, 0, held));

        let sums = m.stream("sums", input.valid & last, &[("sum", held)]);
        input.ready.drive(sums.ready);
        m.output_stream("out", &sums.register(m, "result"));
    }

    fn stimulus(&self, vectors: &mut Vectors, random: &mut Random, count: usize) {
        for _ in 0..count {
            let length = random.within(1..=5);
            let packet: Vec<u64> =
                (0..length).map(|_| random.corner(self.width).to_u64()).collect();
            for (i, &value) in packet.iter().enumerate() {
                vectors.beat("in").set("value", value).set("last", i + 1 == length);
            }
            vectors.beat("out").set("sum", self.model(&packet));
        }
    }

    fn timing(&self) -> String {
        "A value a clock. The sum follows a packet's last value by one clock.".into()
    }
}

fn verify_and_write(folder: &Path) -> coreloom::Result<()> {
    let design = Design::new("packet_sum", PacketSum { width: 12 });
    let outcome = design.test().verify()?;
    println!("{} beats agree in {}", outcome.beats, outcome.simulator);
    for file in design.write(folder)? {
        println!("wrote {}", file.display());
    }
    Ok(())
}

fn main() -> coreloom::Result<()> {
    verify_and_write(std::env::args_os().nth(1).unwrap_or("packet_sum".into()).as_ref())
}

#[test]
fn it_gets_verilog_and_a_testbench() {
    let folder = tempfile::tempdir().unwrap();
    verify_and_write(folder.path()).unwrap();
    assert!(folder.path().join("testbenches/packet_sum/vectors/out.txt").is_file());
}
