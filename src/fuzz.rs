//! One door to every reader of users' files, for `scripts/fuzz` and a seeded test.

use std::fs;
use std::path::Path;

use crate::Result;
use crate::cores::{NeuralArray, NeuralNetwork, SearchMemory};
use crate::data::events::EventFile;
use crate::data::{
    concept_tree, disassembly, keys, records, state, table, terms, text, trace, words,
};
use crate::flow::sweep::Folder;

const LAYERS: &[u8] = include_bytes!("../examples/neural_array/digits.toml");
const WEIGHTS: &[u8] = include_bytes!("../examples/neural_array/digits.safetensors");

/// Gives `bytes` to each reader, as a file in `folder`. Returns how many took it without an error.
pub fn read(folder: &Path, bytes: &[u8]) -> usize {
    let file = |name: &str, bytes: &[u8]| {
        fs::write(folder.join(name), bytes).expect("the folder is writable");
        folder.join(name)
    };
    let network = |layers, weights| {
        file("digits.safetensors", weights);
        NeuralNetwork::load(file("digits.toml", layers)).map(drop)
    };
    let path = &file("plan.json", bytes);
    let whole = text::read(path, bytes.len() * 4).unwrap_or_default();
    let reader = table::Reader::new(path, table::Dialect::default());
    let ragged = reader.clone().whole().columns(table::Columns::Ragged);
    let any_width =
        |row: &table::Row| (0..row.len()).try_for_each(|i| row.bits(i, 70, true).map(drop));
    let results: &[Result<()>] = &[
        crate::cli::check_design_file(path),
        reader.read().map(drop),
        reader.each(|row| row.whole(0, "it", -9..=9, "a limit").map(drop)),
        ragged.each(any_width),
        keys::KeyList::open(path).and_then(|mut list| list.each(|_| Ok(()))),
        state::Reader::open(path, "core", &[("size", 1)]).and_then(state::Reader::finish),
        network(bytes, WEIGHTS),
        network(LAYERS, bytes),
        recording(&reader),
        graph(&file("network.onnx", bytes)),
        terms::parse(path, &whole).map(drop),
        concept_tree::expand(path, &whole).map(drop),
        query(&whole),
        records::Records::read(path, &["name"]).map(drop),
        trace::Trace::open(path, 48).and_then(|mut trace| trace.rewind()),
        disassembly::Disassembly::read(path).map(drop),
        Folder(folder.to_owned()).plan().map(drop),
    ];
    std::hint::black_box(words::words(&whole));
    results.iter().filter(|result| result.is_ok()).count()
}

/// A graph that is taken must also fit a core, or be refused there.
fn graph(path: &Path) -> Result<()> {
    let core = NeuralArray::builder().input_bits(8).act_bits(4).pooling(true).per_axis(true);
    core.bias_width(20).build()?.writes(&NeuralNetwork::load(path)?).map(drop)
}

fn recording(reader: &table::Reader) -> Result<()> {
    match EventFile::open(reader)? {
        EventFile::Camera(recording) => recording.each(|_| Ok(())),
        EventFile::Plain(headed) => reader.each_below(headed, |_| Ok(())),
    }
}

fn query(text: &str) -> Result<()> {
    let page = SearchMemory::builder().build()?.pages(&["one two"], "the")?.remove(0);
    page.query(text).or_else(|_| page.score(text, 1)).map(drop)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Random;

    #[test]
    fn no_splice_of_the_examples_makes_a_reader_panic() {
        let root = Path::new(env!("CARGO_MANIFEST_DIR"));
        let folders =
            fs::read_dir(root.join("examples")).unwrap().flatten().map(|entry| entry.path());
        let files =
            folders.chain([root.join("fuzz/seeds")]).flat_map(fs::read_dir).flatten().flatten();
        let mut seeds: Vec<Vec<u8>> = files.map(|file| fs::read(file.path()).unwrap()).collect();
        seeds.sort();
        let (folder, mut random, mut taken) = (tempfile::tempdir().unwrap(), Random::new(1), 0);
        for _ in 0..1500 {
            let (mut bytes, other) = (random.pick(&seeds).clone(), random.pick(&seeds));
            let (at, from) = (random.below(bytes.len()), random.below(other.len()));
            let piece = other[from..].iter().take(random.below(12)).copied();
            bytes.splice(at..bytes.len().min(at + random.below(6)), piece);
            taken += read(folder.path(), &bytes);
        }
        assert!(taken > 1500, "the splices are too wild to get far: {taken}");
    }
}
