//! The hardware of a host: its clocks, its queues, misuse, and the core's own reset.

use coreloom::cores::{BloomFilter, DataCache, Popcount};
use coreloom::netlist::{Bits, Builder, Interpreter};
use coreloom::{Core, Design, Host, Random, Reset, Simulator, Vectors, Verdict};
use serde_json::Value as Json;

use crate::support::{ROOT, Sandbox};

const RESET_CORE: u32 = 2;

/// A design on Wishbone in the interpreter, with its registers by name.
struct Board {
    sim: Interpreter,
    registers: Json,
}

impl Board {
    fn new(design: Design) -> Self {
        let (design, sandbox) = (design.host(Host::Wishbone), Sandbox::new());
        design.write(sandbox.path("")).unwrap();
        let text = sandbox.read(&format!("generated/{0}/{0}.interface.json", design.name()));
        let registers = serde_json::from_str::<Json>(&text).unwrap()["host"]["registers"].take();
        let mut sim = Interpreter::new(&design.module().unwrap());
        sim.reset();
        Self { sim, registers }
    }

    fn is(&mut self, port: &str) -> bool {
        !self.sim.get(port).unwrap().is_zero()
    }

    fn idle(&mut self, clocks: usize) {
        self.sim.set("host_wb_cyc", false).unwrap();
        (0..clocks).for_each(|_| self.sim.tick());
    }

    /// Plays the first clock of an access.
    fn start(&mut self, name: &str, word: Option<u32>) {
        let register = self.registers.as_array().unwrap().iter().find(|it| it["name"] == name);
        let address = register.unwrap()["offset"].as_u64().unwrap() as u32 / 4;
        let (is_write, data) = (u32::from(word.is_some()), word.unwrap_or(0));
        let levels = [("cyc", 1), ("stb", 1), ("we", is_write), ("adr", address), ("dat_w", data)];
        for (port, value) in levels.into_iter().chain([("sel", 15 * is_write)]) {
            self.sim.set(&format!("host_wb_{port}"), value).unwrap();
        }
        assert!(!self.is("host_wb_ack") && !self.is("host_wb_err"));
        self.sim.tick();
    }

    /// An access of exactly two clocks. `None` if it was refused.
    fn access(&mut self, name: &str, word: Option<u32>) -> Option<u32> {
        self.start(name, word);
        let (is_done, data) = (self.is("host_wb_ack"), self.sim.get("host_wb_dat_r").unwrap());
        assert_ne!(is_done, self.is("host_wb_err"), "{name}");
        self.sim.tick();
        is_done.then_some(data.to_u64() as u32)
    }

    fn write(&mut self, name: &str, word: u32) -> bool {
        self.access(name, Some(word)).is_some()
    }

    fn read(&mut self, name: &str) -> Option<u32> {
        self.access(name, None)
    }
}

fn ones() -> Design {
    Design::new("ones", Popcount::builder().width(32).build().unwrap())
}

#[test]
fn a_queue_holds_exactly_its_depth() {
    for depth in [1, 2, 3, 4, 17, 18, 19, 40] {
        let mut board = Board::new(ones().host_fifo(depth));
        let word = |beat: usize| (1 << (beat % 32)) - 1;
        let mut send = |beat: &usize| {
            board.idle(4);
            board.write("in", word(*beat))
        };
        let sent = (0..).take_while(|beat| send(beat)).count();
        assert_eq!((sent, board.read("host_errors")), (2 * depth, Some(1)));
        for beat in 0..sent {
            board.idle(4);
            assert_eq!(board.read("out"), Some(beat as u32 % 32));
        }
        board.idle(8);
        assert_eq!((board.read("out"), board.read("host_errors")), (None, Some(3)));
    }
}

#[test]
fn a_dropped_access_changes_nothing() {
    let mut board = Board::new(ones());
    assert!(board.write("in", 7));
    board.idle(8);
    for (name, word) in [
        ("out", None),
        ("in", Some(1)),
        ("host_control", Some(RESET_CORE)),
        ("host_status", Some(0)),
    ] {
        board.start(name, word);
        board.idle(0);
        assert!(!board.is("host_wb_ack") && !board.is("host_wb_err"));
        board.idle(8);
    }
    assert_eq!(board.read("host_errors"), Some(0));
    assert_eq!([board.read("out"), board.read("out")], [Some(3), None]);
}

#[test]
fn a_reset_in_mid_access_leaves_a_fresh_design() {
    let mut board = Board::new(ones());
    let fresh = board.read("host_status");
    assert!(board.write("host_irq_enable", 7) && board.write("in", 1) && !board.write("out", 0));
    board.start("in", Some(3));
    board.sim.reset();
    assert!(!board.is("host_wb_ack") && !board.is("irq"));
    board.idle(8);
    assert_eq!(board.read("host_status"), fresh);
    assert_eq!([board.read("host_irq_enable"), board.read("host_errors")], [Some(0); 2]);
}

#[test]
fn the_core_alone_is_reset() {
    let filter = BloomFilter::builder().filter_bits(64).num_hashes(3).build().unwrap();
    let mut board = Board::new(Design::new("seen", filter).host_fifo(5));
    let insert = |board: &mut Board| {
        assert!(board.write("key", u32::from(b'a') | 0b111 << 8));
        board.idle(40);
    };
    insert(&mut board);
    insert(&mut board);
    insert(&mut board);
    assert_eq!([board.read("result"), board.read("result")], [Some(0), Some(1)]);
    assert!(board.write("host_irq_enable", 1) && board.write("host_control", RESET_CORE));
    // The third answer is gone at once, and the filter has forgotten the key.
    assert_eq!(board.read("result"), None);
    insert(&mut board);
    assert_eq!(board.read("result"), Some(0));
    assert!(board.is("irq") && board.read("host_control") == Some(0));
}

/// A cache as a user's own core, whose requests can so go behind the bus.
struct WithMemoryPort(DataCache);

impl Core for WithMemoryPort {
    fn hardware(&self, m: &Builder) {
        self.0.hardware(m);
    }

    fn stimulus(&self, vectors: &mut Vectors, random: &mut Random, count: usize) {
        self.0.stimulus(vectors, random, count);
    }
}

fn with_memory_port() -> Design {
    let cache =
        DataCache::builder().size_bytes(128).line_bytes(16).ways(2).addr_bits(16).counters(false);
    Design::new("fetcher", WithMemoryPort(cache.table_entries(16).build().unwrap()))
}

#[test]
fn a_reset_of_the_core_waits_for_its_memory_port() {
    let mut board = Board::new(with_memory_port());
    board.idle(100);
    assert!(["req_0", "req_1", "req_2"].iter().all(|word| board.write(word, 0)));
    board.idle(20);
    assert!(board.write("host_control", RESET_CORE));
    for (port, is_on_offer) in
        [("m_axi_arready", true), ("m_axi_rvalid", false), ("m_axi_rlast", false)]
    {
        board.idle(20);
        assert_eq!(
            (board.read("host_control"), board.is("m_axi_arvalid")),
            (Some(RESET_CORE), is_on_offer)
        );
        board.sim.set(port, true).unwrap();
        board.sim.set("m_axi_rvalid", !is_on_offer).unwrap();
        board.idle(1);
        board.sim.set("m_axi_rvalid", false).unwrap();
    }
    board.idle(20);
    assert_eq!((board.read("host_control"), board.read("rsp_0")), (Some(0), None));

    let design = with_memory_port().host(Host::Axi4Lite);
    design.test().simulator(Simulator::Builtin).count(20).verify().unwrap();
    let proofs: Vec<_> =
        design.prove().unwrap().into_iter().map(|it| (it.claim, it.verdict)).collect();
    assert_eq!(proofs, [("bus", Verdict::Complete), ("axi", Verdict::Complete)]);
}

/// Wide plain ports, a stream without fields, more streams than a status word has bits, and names
/// and notes that mean something in C, SystemRDL and Python.
pub struct Awkward;

const LANES: usize = 17;

impl Core for Awkward {
    fn hardware(&self, m: &Builder) {
        m.about("ends a comment */ or a \"string\\\" with <% perl %> and `include ??/");
        m.document(&[("lambda_class", "/* opens one\n#error"), ("status", "*/ \"\"\" \\")]);
        let offset = m.input("offset", 70);
        m.output("status", m.delay("status", !offset));
        let (clocks, tick) = (m.reg_reset("clocks", 20, 0), m.input_stream("tick", &[]));
        clocks.set(clocks + 1);
        m.output("twice", coreloom::netlist::cat([clocks, clocks.resize(12), clocks]));
        m.output_stream("tock", &tick.register(m, "tock"));
        let words =
            m.input_stream("lambda", &[("class", 3), ("field", 40), ("first", 1), ("gone", 0)]);
        m.output_stream("reg", &words.register(m, "kept"));
        for lane in 0..LANES {
            let beats = m.input_stream(&format!("in{lane}"), &[("data", 4)]);
            m.output_stream(&format!("out{lane}"), &beats);
        }
    }

    fn stimulus(&self, vectors: &mut Vectors, random: &mut Random, count: usize) {
        for _ in 0..count {
            let (offset, lane, data) = (random.bits(70), random.below(LANES), random.bits(4));
            vectors.wait("offset", "status");
            vectors.beat("offset").set("offset", &offset);
            vectors.wait("status", "offset");
            vectors.beat("status").set("status", Bits::from_fn(70, |i| !offset.bit(i)));
            let (class, field) = (random.bits(3), random.bits(40));
            for name in ["lambda", "reg"] {
                vectors.beat(name).set("class", &class).set("field", &field).set("first", true);
            }
            for (input, output) in
                [("tick".into(), "tock".into()), (format!("in{lane}"), format!("out{lane}"))]
            {
                vectors.beat(&input).set_optional("data", &data);
                vectors.beat(&output).set_optional("data", &data);
            }
        }
    }
}

#[test]
fn a_users_own_core_gets_a_bus() {
    let design = Design::new("awkward", Awkward);
    for (host, reset, simulator) in [
        (Host::Wishbone, Reset::AsyncLow, Simulator::Icarus),
        (Host::Axi4Lite, Reset::SyncLow, Simulator::Builtin),
    ] {
        design
            .clone()
            .host(host)
            .reset(reset)
            .test()
            .simulator(simulator)
            .count(12)
            .verify()
            .unwrap();
    }
    // A wide output is read from one clock, and a wide input changes with its last word.
    let mut board = Board::new(design);
    board.idle(5);
    let low = board.read("twice_0").unwrap() & 0xf_ffff;
    assert_eq!((low, board.read("twice_1")), (5, Some(5)));
    assert!(board.write("offset_0", 9));
    assert_eq!(board.read("status_0"), Some(u32::MAX));
    assert!(board.write("offset_2", 0));
    board.idle(1);
    assert_eq!(board.read("status_0"), Some(!9));
}

#[test]
fn other_peoples_masters_agree() {
    for bus in ["axi4_lite", "wishbone"] {
        let sandbox = Sandbox::new();
        let sets = format!("--set host={bus} --set filter_bits=64 --set num_hashes=3");
        sandbox.run(&format!("generate bloom_filter --name seen {sets}")).exits(0);
        let script = format!("{ROOT}/tests/cocotb/host.py");
        let out = sandbox.tool("", "python3", &[&script, "generated/seen"]).exits(0).out;
        assert!(out.contains("PASS=3 FAIL=0"), "{out}");
    }
}

#[test]
fn make_tests_the_verilog_on_disk_through_the_bus() {
    let sandbox = Sandbox::new();
    let sets = "--set rows=1 --set cols=2 --set host=axi4_lite --set reset=async_high";
    let mixed = "--set stream_ports=axis --set 'host_channels=[cfg, MEM, rd, busy, sr]'";
    sandbox.run(&format!("generate nearest_memory --name near {sets} {mixed}")).exits(0);
    let top = sandbox.read("generated/near/near.v");
    assert!(
        top.contains("s_axis_q_tdata") && top.contains("chain_len") && !top.contains("s_axis_mem")
    );
    let make = |target| sandbox.tool("testbenches/near", "make", &[target]);
    let verdict = |target| {
        make(target).exits(0).out.lines().find(|it| it.starts_with("PASS")).map(str::to_owned)
    };
    assert_eq!(verdict("test").unwrap(), verdict("icarus").unwrap());
    make("lint").exits(0);

    // A port that no longer refuses a partial write.
    let whole = "write_is_whole = &s_axil_wstrb";
    assert!(top.contains(whole));
    sandbox.write("generated/near/near.v", top.replace(whole, "write_is_whole = |s_axil_wstrb"));
    assert!(make("icarus").exits(2).out.contains("`host_fault`"));
}

#[test]
fn a_bus_that_answers_twice_fails_its_proof() {
    let (sandbox, design) = (Sandbox::new(), "popcount --set width=4 --set host=wishbone");
    sandbox.run(&format!("generate {design}")).exits(0);
    assert!(
        sandbox
            .run(&format!("prove {design} --rtl generated"))
            .exits(0)
            .out
            .starts_with("COMPLETE")
    );
    let path = "generated/popcount/popcount.v";
    sandbox.write(
        path,
        sandbox.read(path).replace("answering_q <= write_starts ||", "answering_q <= requested ||"),
    );
    let out = sandbox.run(&format!("prove {design} --rtl generated")).exits(1).out;
    assert!(out.contains("an_access_is_answered_once"), "{out}");
}

#[test]
fn faults_are_planted_in_the_design_and_not_in_its_manager() {
    let design =
        Design::new("ones", Popcount::builder().width(36).build().unwrap()).host(Host::Wishbone);
    let score = design.test().simulator(Simulator::Builtin).count(40).mutate(40).unwrap();
    assert!(score.percent >= 90.0, "{score:?}");
}

#[test]
fn keys_that_cannot_act_are_refused() {
    let sandbox = Sandbox::new();
    let refuses =
        |args: &str, words: &[&str]| sandbox.run(&format!("generate {args}")).refuses(words);
    refuses(
        "bloom_filter --set host=wishbone --set host_channels=keys",
        &["`keys`", "key, result, cmd, rsp"],
    );
    refuses("data_cache --set host=wishbone --set host_channels=req", &["processor", "ctr_addr"]);
    refuses("data_cache --set host=wishbone --set host_channels=m_axi_r", &["memory port"]);
    refuses("fetch_cache --set host=wishbone --set counters=false", &["no channel"]);
    refuses("cam --set host=wishbone --set host_channels=[]", &["is empty", "cmd, rsp"]);
    refuses("cam --set host=wishbone --set host_fifo=4097", &["1 to 4096"]);
    refuses("cam --set host_fifo=8", &["needs a host"]);
    refuses("cam --set host=axi4", &["axi4_lite"]);
    assert_eq!(sandbox.files(), Vec::<String>::new());
}
