//! `swap_learner` with an event camera: its files, its pixels and its AER ports.

use std::fs;

use coreloom::Random;
use serde_json::Value as Json;

use crate::support::{ROOT, Sandbox};

fn sets(keys: &str) -> String {
    keys.split_whitespace().map(|key| format!(" --set {key}")).collect()
}

const TINY: &str = "neurons=8 packet_size=4 weights=6 tl_min=1 tl_max=2 t_fire=2";
const SENSOR: &str = "sensor_width=40 sensor_height=30 sensor_shift=3 sensor_crop=[3,2,35,20]";

/// Time, x, y and polarity. Some come in runs along a row, which EVT 3 packs into vectors.
fn pixels() -> Vec<[usize; 4]> {
    let (mut random, mut events, mut time) = (Random::new(1), Vec::new(), 70);
    while events.len() < 600 {
        let [x, y, p] = [40, 30, 2].map(|count| random.below(count));
        let end = 40.min(x + *random.pick(&[1, 1, 1, 20]));
        events.extend((x..end).map(|x| [time, x, y, p]));
        time += random.below(900);
    }
    events
}

fn with_pixels() -> Sandbox {
    let rows: String = pixels().iter().map(|[t, x, y, p]| format!("{t},{x},{y},{p}\n")).collect();
    let sandbox = Sandbox::new();
    sandbox.write("events.csv", format!("t,x,y,p\n{rows}"));
    sandbox
}

fn results(sandbox: &Sandbox, args: &str) -> Vec<Json> {
    let run = sandbox.run(&format!("run swap_learner{} --json {args}", sets(TINY))).json();
    run["results"].as_array().unwrap().clone()
}

#[test]
fn pixels_become_the_documented_event_types_and_spikes_have_their_packets_time() {
    let sandbox = with_pixels();
    let kept = |&[_, x, y, _]: &[usize; 4]| (3..38).contains(&x) && (2..22).contains(&y);
    let typed = |[t, x, y, p]: [usize; 4]| (t, (p * 3 + (y - 2) / 8) * 5 + (x - 3) / 8);
    let events: Vec<(usize, usize)> = pixels().into_iter().filter(kept).map(typed).collect();
    let (mut packet, mut times) = (std::collections::BTreeSet::new(), Vec::new());
    for &(time, event) in &events {
        if packet.insert(event) && packet.len() == 4 {
            times.push(time);
            packet.clear();
        }
    }
    sandbox.write("types", events.iter().map(|event| format!("{}\n", event.1)).collect::<String>());
    let mut expected = results(&sandbox, "--events types --set event_types=30 --sim model");
    for spike in &mut expected {
        spike["time"] = times[spike["packet"].as_u64().unwrap() as usize].into();
    }
    let args = format!("--events events.csv {} --sim builtin --plot raster.svg", sets(SENSOR));
    assert!(expected.len() > 20 && results(&sandbox, &args) == expected);
    assert!(sandbox.read("raster.svg").contains("time from the first event"));
}

#[test]
fn the_files_of_other_writers_give_the_same_spikes_and_damage_is_named() {
    let sandbox = with_pixels();
    sandbox.tool("", "python3", &[&format!("{ROOT}/tests/python/save_recordings.py")]).exits(0);
    let args = |file: &str| format!("--events {file} {} --sim model", sets(SENSOR));
    let expected = results(&sandbox, &args("events.csv"));
    let binary = "lz4.aedat4 zstd.aedat4 plain.aedat4 faery2.raw faery3.raw faery.npy \
                  expelliarmus2.raw expelliarmus3.raw padded.npy tonic.npy packed.csv.gz";
    let text = "faery.csv signed.csv utf16.csv gap.csv";
    for file in binary.split_whitespace().chain(text.split(' ')) {
        assert!(results(&sandbox, &args(file)) == expected, "{file}");
    }
    for (file, unit) in [("savetxt.txt", 1.0), ("seconds.csv", 1e6)] {
        let time = |spike: &Json, unit: f64| (spike["time"].as_f64().unwrap() * unit).round();
        let found = results(&sandbox, &args(file));
        assert!(found.iter().map(|it| time(it, unit)).eq(expected.iter().map(|it| time(it, 1.0))));
    }

    let run = |args: &str| sandbox.run(&format!("run swap_learner{} {args}", sets(TINY)));
    let adopted = run("--events faery3.raw --sim model").exits(0).err;
    assert!(
        adopted.contains("sensor_width = 40, sensor_height = 30, sensor_shift = 1"),
        "{adopted}"
    );
    run("--events faery.dat").refuses(&["Prophesee DAT", "faery"]);
    run("--events faery.es").refuses(&["Event Stream", "faery"]);
    for file in binary.split_whitespace() {
        let bytes = fs::read(sandbox.path(file)).unwrap();
        // A RAW file that ends between words is whole.
        let odd = usize::from(file.ends_with(".raw"));
        sandbox.write("cut", &bytes[..bytes.len() - bytes.len() / 16 * 4 - odd]);
        run(&args("cut")).refuses(&["cut"]);
    }
}

#[test]
fn a_file_that_does_not_suit_the_sensor_is_refused_with_the_cause() {
    for (contents, words) in [
        (&b"x,y,p\n1,2,1\n40,2,1\n"[..], &["f:3", "x = 40", "sensor_width = 40"][..]),
        (b"x,y,p\n1,2.5,1\n", &["f:2", "y = 2.5"]),
        (b"x,y,p,t\n1,2,1,5\n1,2,1,\n", &["f:3", "time is empty"]),
        (b"x,y\n1,2\n", &["no polarity", "sensor_polarity = false"]),
        (b"x,y,t,time\n1,2,3,4\n", &["`t` and `time`"]),
        (b"1,2,1,5\n", &["named x and y"]),
        (b"#!AER-DAT2.0\r\n\0\0", &["AEDAT", "version other than 4", "DV"]),
        (b"#!AER-DAT4.0\r\n\xff\xff\xff\x7f", &["damaged"]),
        (b"% format EVT21;width=4;height=4\n", &["encoding other than", "metavision"]),
        (b"% evt 2.0\n% end\n\0\0\0\x80\0\0\0\x30", &["no word of type 3"]),
        (b"% evt 3.0\n", &["no events"]),
        (b"\x89HDF\r\n\x1a\n", &["HDF5", "h5py"]),
    ] {
        let run = format!("run swap_learner{}{} --events f", sets(TINY), sets(SENSOR));
        Sandbox::new().write("f", contents).run(&run).refuses(words);
    }
    for (keys, words) in [
        ("sensor_width=640 sensor_height=480", &["614400 event types", "sensor_shift to 4"][..]),
        ("sensor_width=16 sensor_height=16 event_types=500", &["below the sensor's 512"]),
        ("sensor_width=16 sensor_height=16 sensor_crop=[9,0,8,8]", &["no part of 16 × 16"]),
        ("sensor_width=16", &["sensor_height"]),
    ] {
        Sandbox::new().run(&format!("generate swap_learner{}", sets(keys))).refuses(words);
    }
}

#[test]
fn the_aer_ports_lose_nothing_between_unrelated_clocks() {
    let (sandbox, mut random) = (Sandbox::new(), Random::new(1));
    let events: Vec<usize> = (0..200).map(|_| random.below(16)).collect();
    sandbox.write("sent.hex", events.iter().map(|it| format!("{it:x}\n")).collect::<String>());
    sandbox.write("events", events.iter().map(|it| format!("{it}\n")).collect::<String>());
    let keys = sets("event_types=16 in_fifo=2 aer_in=true aer_out=true");
    let spikes = results(&sandbox, &format!("--events events --sim model {keys}"));
    let expected: String = spikes.iter().map(|spike| format!("{}\n", spike["neuron"])).collect();
    assert!(spikes.len() > 50);
    sandbox.run(&format!("generate swap_learner --name dut{}{keys}", sets(TINY))).exits(0);
    for (sender, receiver) in [(701, 23_017), (4_999, 5_003), (31_013, 1_109)] {
        let script = format!(
            "iverilog -s aer_tb -Paer_tb.SENDER={sender} -Paer_tb.RECEIVER={receiver} \
             -Paer_tb.COUNT=200 '{ROOT}/tests/suite/aer_tb.v' generated/dut/*.v && vvp -n a.out"
        );
        let printed = sandbox.tool("", "sh", &["-c", &script]).exits(0).out;
        let lines = printed.lines().filter(|line| !line.contains("$finish"));
        assert!(lines.eq(expected.lines()), "{printed}");
    }
}

/// The share of the test recording's patterns that the readout names most often while each lasts.
fn classified(simulator: &str) -> f64 {
    let sandbox = Sandbox::new();
    let script = format!("{ROOT}/examples/swap_learner/record_patterns.py");
    sandbox.tool("", "python3", &[&script, "."]).exits(0);
    let run = format!("run swap_learner --set preset=classifier --sim {simulator} --json");
    sandbox.run(&format!("{run} --events train.aedat4 --labels train.csv --save state")).exits(0);
    let tested = sandbox.run(&format!("{run} --events test.aedat4 --load state --freeze")).json();
    let answers =
        || tested["results"].as_array().unwrap().iter().filter(|it| it["unit"] == "readout");
    let is_named = |row: &&str| {
        let row: Vec<u64> = row.split(',').map(|cell| cell.parse().unwrap()).collect();
        let within =
            answers().filter(|it| (row[1]..row[2]).contains(&it["time"].as_u64().unwrap()));
        let (right, wrong): (Vec<_>, Vec<_>) = within.partition(|it| it["neuron"] == row[0]);
        right.len() > wrong.len()
    };
    sandbox.read("test.csv").lines().skip(1).filter(is_named).count() as f64 / 60.0
}

#[test]
fn the_classifiers_model_names_three_patterns_in_a_recording() {
    assert!(classified("model") >= 0.9);
}

#[test]
#[ignore = "slow"]
fn the_classifier_names_three_patterns_in_a_recording() {
    assert!(classified("verilator") >= 0.9);
}
