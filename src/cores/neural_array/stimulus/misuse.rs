//! Stimulus for what the PE array must ignore or refuse.

use super::super::Driver;
use super::super::placement::Placement;
use super::super::registers::{ArraySetting, Field, Setting, Table};
use super::{dense, exercise};
use crate::Random;
use crate::netlist::Code;

pub(super) fn write(driver: &mut Driver, random: &mut Random, count: usize) {
    let array = driver.array;
    settings(driver);
    let network = dense(array, random, &[1, 1]);
    let mut placement = Placement::default();
    for core in (0..array.cores).take(count.max(1)) {
        let mut network = network.clone();
        network.layers[0].shares = vec![(core, 1)];
        placement = Placement::new(array, &network).expect("one neuron fits any core");
        driver.configure(&placement);
        // A descriptor without sources is skipped unchecked, so that field stays as it is.
        for &field in Field::built(array)[1..].iter().take(count.max(1)) {
            let (least, most) = field.range(array);
            let high = (1 << random.within(field.bits(array).min(15)..=15)) | least;
            let values = [least.wrapping_sub(1), most + 1, high].into_iter();
            for value in values.filter(|value| !(least..=most).contains(value) && value >> 16 == 0)
            {
                illegal(driver, &placement, core, field, value as u32);
            }
        }
    }
    strays(driver, random, count);
    for &(at, word) in placement.writes.iter().take(count) {
        driver.host.read(at, Some(word));
    }
    exercise(driver, &network, &placement, random, 2);
}

/// Each setting takes the ends of its range, and ignores what lies beyond.
fn settings(driver: &mut Driver) {
    let array = driver.array;
    let shared = [
        (ArraySetting::InputWords, array.act_depth),
        (ArraySetting::InputCores, (1 << array.cores) - 1),
        (ArraySetting::InputSlot, array.max_layers - 1),
        (ArraySetting::InputAddress, array.act_depth - 1),
    ];
    let shared = shared.map(|(setting, most)| (setting.address(0), most));
    let layers =
        (0..array.cores).map(|core| (ArraySetting::Layers.address(core), array.max_layers));
    for (at, most) in layers.chain(shared) {
        let most = most as u32;
        for (value, kept) in [(0, 0), (most + 1, 0), (most, most), (1 << 31, most), (!0, most)] {
            driver.host.write(at, value);
            driver.host.read(at, Some(kept));
        }
    }
}

/// A field out of range raises `error` and gives no output. Then the field is put right.
fn illegal(driver: &mut Driver, placement: &Placement, core: usize, field: Field, value: u32) {
    let at = Table::Descriptors.at(core, 0, field as usize / 2);
    let written = placement.writes.iter().find(|write| write.0 == at);
    let (word, low) = (written.expect("a layer has a descriptor").1, 16 * (field as u32 % 2));
    let error_is = |driver: &mut Driver, raised: bool| {
        let vectors = &mut *driver.host.vectors;
        vectors.barrier("error");
        vectors.poll("error");
        vectors.beat("error").set("error", raised);
        vectors.wait("cfg", "error");
        driver.host.read(ArraySetting::ClearError.address(0), Some(raised.into()));
    };
    driver.host.write(at, word & !(0xffff << low) | value << low);
    driver.send(placement, &[true]);
    error_is(driver, true);
    driver.host.write(at, word);
    driver.host.write(ArraySetting::ClearError.address(0), 0);
    error_is(driver, false);
}

/// Addresses that name nothing take no write, and read as 0.
fn strays(driver: &mut Driver, random: &mut Random, count: usize) {
    let (array, map) = (driver.array, driver.host.map);
    for _ in 0..3 * count {
        let mut at = map.parts(random.below(1 << map.bits()));
        for part in [&mut at.row, &mut at.word] {
            *part = *random.pick(&[*part, *part % 8, 0]);
        }
        let (rows, words) = match array.tables().get(at.table) {
            None => (0, 0),
            Some(Table::Settings) if at.unit == 0 => (ArraySetting::ALL.len(), 1),
            Some(Table::Settings) => (1, 1),
            Some(Table::Weights) => (array.weight_depth, array.cols * array.column_words()),
            Some(Table::Biases) => (array.bias_depth, 1),
            Some(Table::Descriptors) => (array.max_layers, array.descriptor_words()),
            Some(Table::Thresholds) => (array.threshold_rows(), array.cols),
        };
        if at.unit >= array.cores || at.row >= rows || at.word >= words {
            driver.host.write(at, random.bits(32).to_u64() as u32);
            driver.host.read(at, Some(0));
        }
    }
}
