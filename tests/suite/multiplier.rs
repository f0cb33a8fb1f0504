use coreloom::cores::{Leaf, Multiplier};
use coreloom::netlist::Bits;
use coreloom::{Design, Simulator, Target};

use crate::support::Sandbox;

#[test]
fn every_kind_matches_the_model() {
    for (width, levels) in [(2, 1), (6, 1), (8, 3), (12, 2), (72, 2)] {
        for options in 0..8 {
            let core = Multiplier::builder()
                .width(width)
                .levels(levels)
                .signed(options & 1 != 0)
                .independent(options & 2 != 0)
                .leaf(if options & 4 != 0 { Leaf::Wallace } else { Leaf::Dsp })
                .stages(options % 3);
            let design = Design::new("mul", core.build().unwrap());
            design.test().simulator(Simulator::Builtin).count(300).verify().unwrap();
        }
    }
}

/// The expected values are the processor's own products, not the model's.
#[test]
fn every_pair_of_bytes_matches_the_processor() {
    for (signed, leaf) in [(false, Leaf::Wallace), (true, Leaf::Wallace), (true, Leaf::Dsp)] {
        let core =
            Multiplier::builder().width(8).levels(2).signed(signed).leaf(leaf).build().unwrap();
        let design = Design::new("mul", core);
        let outcome = design.test().simulator(Simulator::Builtin).play(|vectors| {
            for (x, y) in (0..=255u8).flat_map(|x| (0..=255u8).map(move |y| (x, y))) {
                let value = |byte: u8| if signed { i32::from(byte as i8) } else { i32::from(byte) };
                vectors.beat("in").set("mode", 0u8).set("x", x).set("y", y);
                vectors.beat("out").set("result", (value(x) * value(y)) as u16);
            }
            Ok(())
        });
        assert_eq!(outcome.unwrap().beats, 2 << 16);
    }
}

#[test]
fn the_model_gives_the_three_modes_of_the_patent() {
    let core = Multiplier::builder().width(16).independent(true).build().unwrap();
    let (x, y) = (0x0b0a_0302u32, 0x0706_0504u32);
    let fields = |bits: usize, values: &[u128]| {
        Bits::concat(values.iter().map(|&v| Bits::new(bits, v))).resize(64)
    };
    assert_eq!(core.model(0, false, x, y), fields(32, &[0x0302 * 0x0504]));
    assert_eq!(core.model(1, false, x, y), fields(17, &[2 * 4 + 3 * 5, 2 * 6 + 3 * 7]));
    assert_eq!(core.model(1, true, x, y), fields(16, &[2 * 4, 3 * 5, 10 * 6, 11 * 7]));
}

#[test]
fn the_modes_share_the_multipliers() {
    let core = Multiplier::builder().width(32).signed(true).independent(true).build().unwrap();
    assert_eq!(Design::new("mul", core).synthesize(Target::Ecp5).unwrap().multipliers, 4);
}

#[test]
fn run_multiplies_a_file() {
    let sandbox = Sandbox::new();
    sandbox.write("in.txt", "# title\n0 -300 200\n1, 3,-2, 5,4, 7,6\n");
    let command = "run multiplier --sim builtin --set signed=true --inputs in.txt";
    assert_eq!(sandbox.run(command).exits(0).out, "-60000\n7,9\n");
    sandbox.write("in.txt", "# only a title\n");
    assert!(sandbox.run(command).exits(2).err.contains("no row of numbers"));
    sandbox.write("in.txt", "0 1 2\n1 1 2 3\n");
    let err = sandbox.run(command).exits(2).err;
    assert!(
        ["in.txt:2", "3 elements", "2 of x, then 4 of y"].iter().all(|part| err.contains(part)),
        "{err}"
    );
}
