//! Stimulus for what the PE array must ignore or refuse.

use super::placement::Placement;
use super::registers::{BIASES, DESCRIPTORS, Field, SETTINGS, Setting, WEIGHTS};
use super::script::Script;
use super::stimulus::{dense, exercise};
use crate::Random;
use crate::blocks::config_port::Address;

pub(super) fn write(script: &mut Script, random: &mut Random, count: usize) {
    let p = script.p;
    settings(script);
    let network = dense(p, random, &[1, 1]);
    let mut placement = Placement::default();
    for core in (0..p.cores).take(count.max(1)) {
        let mut network = network.clone();
        network.layers[0].shares = vec![(core, 1)];
        placement = Placement::new(p, &network).expect("one neuron fits any core");
        script.load(&placement);
        // A descriptor without sources is skipped unchecked, so that field stays as it is.
        for &(field, _) in Field::NAMED[1..].iter().take(count.max(1)) {
            let (least, most) = field.range(p);
            let high = (1 << random.within(field.width(p).min(15)..=15)) | least;
            let values = [least.wrapping_sub(1), most + 1, high].into_iter();
            for value in values.filter(|value| !(least..=most).contains(value) && value >> 16 == 0)
            {
                illegal(script, &placement, core, field, value as u32);
            }
        }
    }
    strays(script, random, count);
    for &(at, word) in placement.writes.iter().take(count) {
        script.host.read(at, Some(word));
    }
    exercise(script, &network, &placement, random, 2);
}

/// Each setting takes the ends of its range, and ignores what lies beyond.
fn settings(script: &mut Script) {
    let p = script.p;
    let shared = [
        (Setting::InputWords, p.act_depth),
        (Setting::InputCores, (1 << p.cores) - 1),
        (Setting::InputSlot, p.max_layers - 1),
        (Setting::InputAddress, p.act_depth - 1),
    ];
    let shared = shared.map(|(setting, most)| (setting.address(0), most));
    let layers = (0..p.cores).map(|core| (Setting::Layers.address(core), p.max_layers));
    for (at, most) in layers.chain(shared) {
        let most = most as u32;
        for (value, kept) in [(0, 0), (most + 1, 0), (most, most), (1 << 31, most), (!0, most)] {
            script.host.write(at, value);
            script.host.read(at, Some(kept));
        }
    }
}

/// A field out of range raises `error` and gives no output. Then the field is put right.
fn illegal(script: &mut Script, placement: &Placement, core: usize, field: Field, value: u32) {
    let at = Address { unit: core, table: DESCRIPTORS, row: 0, word: field as usize / 2 };
    let written = placement.writes.iter().find(|write| write.0 == at);
    let (word, low) = (written.expect("a layer has a descriptor").1, 16 * (field as u32 % 2));
    let error_is = |script: &mut Script, raised: bool| {
        let vectors = &mut *script.host.vectors;
        vectors.barrier("error");
        vectors.poll("error");
        vectors.beat("error").set("error", raised);
        vectors.wait("cfg", "error");
        script.host.read(Setting::ClearError.address(0), Some(raised.into()));
    };
    script.host.write(at, word & !(0xffff << low) | value << low);
    script.send(placement, &[true]);
    error_is(script, true);
    script.host.write(at, word);
    script.host.write(Setting::ClearError.address(0), 0);
    error_is(script, false);
}

/// Addresses that name nothing take no write, and read as 0.
fn strays(script: &mut Script, random: &mut Random, count: usize) {
    let (p, map) = (script.p, script.host.map);
    for _ in 0..3 * count {
        let mut at = map.parts(random.below(1 << map.bits()));
        for part in [&mut at.row, &mut at.word] {
            *part = *random.pick(&[*part, *part % 8, 0]);
        }
        let (rows, words) = match at.table {
            SETTINGS if at.unit == 0 => (Setting::ClearError.row() + 1, 1),
            SETTINGS => (1, 1),
            WEIGHTS => (p.weight_depth, p.cols * p.column_words()),
            BIASES => (p.bias_depth, 1),
            _ => (p.max_layers, Field::WORDS),
        };
        if at.unit >= p.cores || at.row >= rows || at.word >= words {
            script.host.write(at, random.bits(32).to_u64() as u32);
            script.host.read(at, Some(0));
        }
    }
}
