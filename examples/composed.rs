//! Three catalogue cores and some logic of our own, as one core that counts distinct words.
//!
//! `fnv_hash` makes a fingerprint of each word. A `bloom_filter` tells whether it is new, and a
//! `priority_encoder` finds its lowest set bit, whose record estimates the same count (Flajolet and
//! Martin, 1985).
//!
//!     cargo run --example composed -- FOLDER

use std::path::Path;

use coreloom::cores::bloom_filter::{BloomFilter, Op};
use coreloom::cores::fnv_hash::FnvHash;
use coreloom::cores::priority_encoder::{Priority, PriorityEncoder};
use coreloom::netlist::{Builder, Stream, lit};
use coreloom::{Core, Design, Error, Random, Vectors, Verdict};

const FINGERPRINT_BYTES: usize = 4;
const COUNT_BITS: usize = 16;

struct DistinctWords {
    hash: FnvHash,
    filter: BloomFilter,
    encoder: PriorityEncoder,
}

impl DistinctWords {
    fn new() -> coreloom::Result<Self> {
        let bits = 8 * FINGERPRINT_BYTES;
        let filter = BloomFilter::builder().filter_bits(1024).num_hashes(3).hash_bits(32);
        let encoder = PriorityEncoder::builder().width(bits).priority(Priority::Lsb);
        Ok(Self {
            hash: FnvHash::builder().hash_bits(bits).build()?,
            filter: filter.bytes_per_cycle(FINGERPRINT_BYTES).build()?,
            encoder: encoder.stages(2).build()?,
        })
    }
}

/// Offers each beat of `source` to two receivers, which may take it on different clocks.
fn fork(m: &Builder, source: &Stream, names: [&str; 2]) -> [Stream; 2] {
    let fields: Vec<_> = source.fields().collect();
    let mut all_have_it = lit(1, 1);
    let branches = names.map(|name| {
        let sent = m.reg_reset(format!("{name}_sent"), 1, 0);
        let branch = m.stream(name, source.valid & !sent, &fields);
        sent.set((sent | branch.fire()) & !source.ready);
        all_have_it &= sent | branch.ready;
        branch
    });
    source.ready.drive(all_have_it);
    branches
}

impl Core for DistinctWords {
    fn hardware(&self, m: &Builder) {
        m.about("counts the distinct words of a stream.");
        let hash = m.core("fingerprint", &self.hash);
        hash.feed("key", &m.input_bytes("word", 1, &[]));
        let [to_filter, to_encoder] = fork(m, &hash.stream(m, "hash"), ["to_filter", "to_encoder"]);

        m.comment("Insert the fingerprint, and find its lowest set bit.");
        let seen = m.core("seen", &self.filter);
        let key = [
            ("data", to_filter.field("value")),
            ("count", lit(3, FINGERPRINT_BYTES)),
            ("last", lit(1, 1)),
            ("op", lit(1, Op::Insert)),
        ];
        seen.feed("key", &to_filter.with(&key)).tie_off("cmd").tie_off("rsp");
        let lowest = m.core("lowest", &self.encoder);
        lowest.feed("in", &to_encoder.with(&[("request", to_encoder.field("value"))]));

        m.comment("Join the two answers, and count the new words.");
        let (answer, rank) = (seen.stream(m, "result"), lowest.stream(m, "out"));
        let count = m.reg_reset("count", COUNT_BITS, 0);
        let distinct = (count + (!answer.field("hit")).resize(COUNT_BITS)).named("distinct");
        let fields = [("distinct", distinct), ("rank", rank.field("index"))];
        let joined = m.stream("joined", answer.valid & rank.valid, &fields);
        answer.ready.drive(joined.fire());
        rank.ready.drive(joined.fire());
        count.set_if(joined.fire(), distinct);
        m.output_stream("out", &joined.register(m, "result"));
    }

    /// The three cores' models, composed as the hardware is.
    fn stimulus(&self, vectors: &mut Vectors, random: &mut Random, count: usize) {
        let (mut seen, mut distinct) = (self.filter.model(), 0u16);
        for _ in 0..count {
            let word: Vec<u8> = (0..random.within(1..=3)).map(|_| *random.pick(b"abcd")).collect();
            for (i, &letter) in word.iter().enumerate() {
                let is_last = i + 1 == word.len();
                vectors.beat("word").set("data", letter).set("count", 1u8).set("last", is_last);
            }
            let fingerprint = self.hash.model(&word);
            let was_there = seen.insert(&fingerprint.to_u64().to_le_bytes()[..FINGERPRINT_BYTES]);
            distinct = distinct.wrapping_add(u16::from(!was_there));
            let rank = self.encoder.model(fingerprint).unwrap_or(0);
            vectors.beat("out").set("distinct", distinct).set("rank", rank);
        }
    }
}

fn check_and_write(folder: &Path) -> coreloom::Result<()> {
    let core = DistinctWords::new()?;
    println!("the filter has {} bits", core.filter.filter_bits());
    let design = Design::new("distinct_words", core);
    let outcome = design.test().verify()?;
    println!("{} beats agree in {}", outcome.beats, outcome.simulator);
    for proof in design.prove()? {
        if proof.verdict != Verdict::Complete {
            return Err(Error::check(format!("not proved: {}", proof.about)));
        }
        println!("proved: {}", proof.about);
    }
    design.write(folder).map(drop)
}

fn main() -> coreloom::Result<()> {
    check_and_write(std::env::args_os().nth(1).unwrap_or("distinct_words".into()).as_ref())
}

#[test]
fn the_whole_equals_its_models_and_keeps_its_handshakes() {
    let folder = tempfile::tempdir().unwrap();
    check_and_write(folder.path()).unwrap();
    assert!(folder.path().join("generated/distinct_words/distinct_words_seen.v").is_file());
}
