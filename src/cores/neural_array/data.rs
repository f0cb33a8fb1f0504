use std::path::Path;

use serde_json::json;

use super::Driver;
use super::model::{Answer, Layer, Network, Window};
use super::placement::{Placement, bias_bits, schedule};
use super::{Arch, NeuralArray, PairStages, Topology};
use crate::base::progress;
use crate::base::store::Kind;
use crate::data::table::{Columns, Reader};
use crate::params::rules::refuse;
use crate::params::spec::Parameters;
use crate::run::{Input, Job, Runnable};
use crate::{Error, Log, Result};

const WRITES: Kind = Kind::new("a list of writes", "// coreloom-writes");

impl Runnable for NeuralArray {
    const INPUTS: &'static [Input] = &[
        Input::required("network", "FILE", "A QONNX model, or a TOML file that lists the layers"),
        Input::optional("inputs", "FILE", "A sample a row, as CSV or .npy").table(),
        Input::optional("labels", "FILE", "The true class of each sample, for the accuracy")
            .table(),
        Input::optional("writes", "FILE", "Save the configuration writes, for $readmemh"),
    ];

    fn run(job: &mut Job) -> Result<()> {
        let (path, writes) = (job.path("network")?, job.optional_path("writes"));
        let inputs = job.optional_table("inputs");
        if inputs.is_none() && (writes.is_none() && !job.is_export() || job.switch("labels")) {
            let help =
                "give --inputs to classify, or --writes or --export alone to export the network";
            return Err(Error::input("the run has no samples").with_help(help));
        }
        let network = Network::load(&path)?;
        writes.iter().try_for_each(|path| WRITES.check(path))?;
        // Writes hold only for the sizes that made them, and the user will build the file's design.
        job.keeps_sizes = writes.is_some() && job.is_from_file;
        let at_network = |error: Error| match error.key() {
            Some(_) => error,
            None => error.at(path.display().to_string()),
        };
        let array = &grown(job, &network).map_err(at_network)?;
        let placement = Placement::new(array, &network).map_err(at_network)?;
        match inputs {
            Some(inputs) => classify(job, array, &network, &placement, inputs)?,
            // The hardware still takes every write.
            None => drop(
                job.simulate(array, &[], |vectors| Driver::new(array, vectors).load(&network))?,
            ),
        }
        job.stat("writes", placement.writes.len());
        writes.map_or(Ok(()), |path| save_writes(array, &network, &path))
    }
}

fn classify(
    job: &mut Job,
    array: &NeuralArray,
    network: &Network,
    placement: &Placement,
    inputs: Reader,
) -> Result<()> {
    let mut samples = 0_u64;
    let outcome = job.simulate(array, &["in", "out"], |vectors| {
        let mut driver = Driver::new(array, vectors);
        driver.load(network)?;
        let inputs = inputs.row_shape(network.sample_shape());
        inputs.columns(Columns::Expected(network.sample_length())).each(|row| {
            let sample: Vec<f64> = (0..row.len()).map(|column| row.number(column)).collect();
            driver.infer(&sample)?;
            samples += 1;
            Ok(())
        })
    })?;

    let (outputs, log) = (network.last().output().values(), &outcome.log);
    let word = match (&network.graph, array.emit_sums) {
        (Some(_), _) => "output",
        (None, true) => "sum",
        (None, false) => "bit",
    };
    let name = |i| format!("{word}{i}");
    job.columns(array.emit_sums.then(|| "class".into()).into_iter().chain((0..outputs).map(name)));
    let (mut next, mut end) = (answers(array, network, placement, log)?, 0);
    while let Some((Answer { class, sums }, cycle)) = next()? {
        job.result(&if network.graph.is_some() {
            json!({"class": class, "outputs": network.outputs(&sums)})
        } else if array.emit_sums {
            json!({"class": class, "sums": sums})
        } else {
            json!({"bits": sums})
        })?;
        end = cycle;
    }
    if let Some(first) = log.beats("in")?.next().transpose()? {
        let clocks = (end + 1 - first.cycle()) as f64 / samples as f64;
        job.stat("clocks_per_sample", outcome.cycles.map(|_| (clocks * 10.0).round() / 10.0));
    }
    if let Some(labels) = job.optional_table("labels") {
        let answers = answers(array, network, placement, log)?;
        let right = score(labels, outputs, samples, answers, array.emit_sums)?;
        job.stat("accuracy", (right as f64 / samples as f64 * 1e4).round() / 1e4);
    }
    Ok(())
}

/// Gives each sample's answer from the hardware, and its last clock. Without `emit_sums`, the
/// output bits stand in for the sums.
fn answers(
    array: &NeuralArray,
    network: &Network,
    placement: &Placement,
    log: &Log,
) -> Result<impl FnMut() -> Result<Option<(Answer, u64)>>> {
    let (mut beats, width) = (log.beats("out")?, array.sum_bits());
    Ok(move || {
        let (mut sums, mut cycle) = (Vec::new(), 0);
        for part in &placement.outputs {
            let Some(beat) = beats.next().transpose()? else { return Ok(None) };
            let word = beat.get(if array.emit_sums { "sums" } else { "data" });
            sums.extend((0..part.len()).map(|i| match array.emit_sums {
                true => word.slice(i * width, width).to_i128() as i64,
                false => word.bit(i).into(),
            }));
            cycle = beat.cycle();
        }
        Ok(Some((network.answer(sums), cycle)))
    })
}

/// The number of samples whose class is their label.
fn score(
    table: Reader,
    classes: usize,
    samples: u64,
    mut next: impl FnMut() -> Result<Option<(Answer, u64)>>,
    has_class: bool,
) -> Result<u64> {
    if !has_class {
        return Err(Error::input("--labels needs a class").with_help("set emit_sums = true"));
    }
    let (mut labels, mut right) = (0, 0);
    let table = table.whole().columns(Columns::Expected(1));
    table.each(|row| {
        if row.len() != 1 {
            let error = Error::input(format!("the row has {} numbers", row.len()));
            return Err(error.with_help("give one label a line"));
        }
        let limit = format_args!("the network has {classes} outputs");
        let label = row.whole(0, "label", 0..=classes as i64 - 1, limit)? as usize;
        right += u64::from(next()?.is_some_and(|(answer, _)| answer.class == label));
        labels += 1;
        Ok(())
    })?;
    if labels != samples {
        let error = Error::input(format!("there are {labels} labels for {samples} samples"));
        return Err(error.at(table.path.display().to_string()).with_help("give one for each"));
    }
    Ok(right)
}

fn save_writes(array: &NeuralArray, network: &Network, path: &Path) -> Result<()> {
    let writes = array.writes(network)?;
    let head = format!("{} 1: {} words of {{cfg_addr, cfg_wdata}}\n", WRITES.head, writes.len());
    let lines = writes.iter().map(|(address, word)| format!("{address:08x}_{word:08x}\n"));
    WRITES.write(path, &[head].into_iter().chain(lines).collect::<String>())
}

/// The core, with the sizes that the user left open raised towards what the network needs.
/// Where one stays too small, placing the network names the layer and the limit.
fn grown(job: &mut Job, network: &Network) -> Result<NeuralArray> {
    enable_abilities(job, network)?;
    let array: NeuralArray = job.core()?;
    let (values, specs) = (array.table(), NeuralArray::specs());
    let square = array.arch == Arch::Parallel && array.topology != Topology::Wide;
    let fixed = square && job.settings.contains_key("tile_neurons");
    for (key, needed) in needs(&array, network)? {
        let range = specs.iter().find(|spec| spec.key == key).and_then(|spec| spec.range);
        let most = range.map_or(needed, |(_, most)| most as usize);
        if !(job.settings.contains_key(key) || fixed && key == "tile_inputs") {
            let current = values[key].as_integer().unwrap_or(0) as usize;
            job.raise(key, current, needed.min(most), "the network")?;
        }
    }
    job.core()
}

/// Sets the keys other than sizes that the network needs, unless the user has or the run exports.
fn enable_abilities(job: &mut Job, network: &Network) -> Result<()> {
    let (array, layers): (NeuralArray, _) = (job.core()?, &network.layers);
    let (is_array, values) = (array.arch == Arch::PeArray, array.table());
    let is_sparse = |layer: &Layer| {
        let is_unrolled =
            !is_array && layer.window != Window::plain(layer.input.height, layer.input.width);
        is_unrolled || layer.neurons.iter().any(|neuron| neuron.weights.contains(&0))
    };
    let abilities = [
        ("ternary", layers.iter().any(is_sparse)),
        ("pooling", is_array && layers.iter().any(Layer::is_pooled)),
        ("per_axis", is_array && layers.iter().any(|layer| !layer.window.is_even())),
    ];
    let needed = abilities.into_iter().filter(|&(_, is_needed)| is_needed);
    let mut wanted: Vec<(&str, toml::Value)> = needed.map(|(key, _)| (key, true.into())).collect();
    if array.arch == Arch::Dataflow {
        let outputs = layers.iter().map(|layer| layer.output().values());
        let sizes = [network.input().values()].into_iter().chain(outputs);
        wanted.push(("layer_sizes", sizes.map(|size| size as i64).collect::<Vec<_>>().into()));
    }
    for (key, value) in wanted {
        if values[key] != value && !job.keeps_sizes && !job.settings.contains_key(key) {
            progress::note(format!("note: {key} set to {value} for the network"));
            job.settings.insert(key.to_owned(), value);
        }
    }
    if network.graph.is_some() && !array.emit_sums {
        let cause = "emit_sums = false leaves out the sums, from which a graph's outputs come";
        return refuse("emit_sums", cause, "set emit_sums = true");
    }
    Ok(())
}

fn needs(array: &NeuralArray, network: &Network) -> Result<Vec<(&'static str, usize)>> {
    let (depth, outputs) = (network.layers.len(), |layer: &Layer| layer.output().values());
    let neurons = network.layers.iter().flat_map(|layer| &layer.neurons);
    let mut needs = vec![("bias_width", neurons.map(|n| bias_bits(n.bias)).max().unwrap_or(0))];
    // The sizes of the input and of each layer's output, with the copies that fill the core.
    let sizes = |built: usize| {
        let inputs = network.layers.iter().map(|layer| layer.input.values());
        let copies =
            std::iter::repeat_n(network.last().input.values(), built.saturating_sub(depth));
        inputs.chain(copies).chain([outputs(network.last())]).collect::<Vec<_>>()
    };
    let (first, last) = (network.input().values(), outputs(network.last()));
    needs.extend(match (array.arch, array.topology, array.pair_stages) {
        (Arch::PeArray, ..) => {
            let used = schedule::usage(array, network)?;
            let hidden = network.layers[1..].iter().map(|layer| layer.input_bits);
            vec![
                ("input_bits", network.layers[0].input_bits),
                ("act_bits", hidden.max().unwrap_or(1)),
                ("max_layers", used.slots),
                ("act_depth", used.activations),
                ("weight_depth", used.weights),
                ("bias_depth", used.biases),
            ]
        }
        (Arch::Dataflow, ..) => Vec::new(),
        (Arch::Parallel, Topology::Wide, _) => {
            vec![("tile_inputs", first), ("tile_neurons", last.div_ceil(array.tiles))]
        }
        (Arch::Parallel, ..) => {
            vec![("tiles", depth), ("tile_inputs", sizes(0).into_iter().max().unwrap_or(0))]
        }
        (.., PairStages::SerialIn) => vec![("pair_inputs", first), ("pair_hidden", last)],
        (.., PairStages::SerialOut) => vec![("pair_hidden", first), ("pair_outputs", last)],
        _ => {
            let pairs = depth.div_ceil(2).max(array.pairs);
            let most =
                |start| sizes(2 * pairs).into_iter().skip(start).step_by(2).max().unwrap_or(0);
            vec![
                ("pairs", pairs),
                ("pair_inputs", first),
                ("pair_hidden", most(1)),
                ("pair_outputs", most(2)),
            ]
        }
    });
    Ok(needs)
}
