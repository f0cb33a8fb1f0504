//! Instances that are wired up as one memory.

use super::neighbours::{DOWN, UP, width};
use super::{SearchMemory, stripes};
use crate::netlist::ir::{Channel, Direction};
use crate::netlist::{Builder, Instance, Module, lit};

/// `module` is one instance, with its chain ports.
pub(super) fn build(core: &SearchMemory, m: &Builder, module: &Module) {
    stripes::document(core, m);
    m.comment("All instances get the same inputs, and keep in step. The first answers for all.");
    let place = |number| m.instance(format!("instance{number}"), module);
    let instances: Vec<Instance> = (0..core.instances).map(place).collect();
    for channel in &module.0.channels {
        match channel.direction {
            Direction::In => broadcast(m, channel, &instances),
            Direction::Out => {
                let answer = instances[0].stream(m, &channel.name);
                m.output_stream(&channel.name, &answer);
                for other in &instances[1..] {
                    other.stream(m, &channel.name).ready.drive(answer.ready);
                }
            }
        }
    }
    UP.into_iter().for_each(|bus| join(core, bus, instances.iter().rev()));
    DOWN.into_iter().for_each(|bus| join(core, bus, instances.iter()));
}

fn broadcast(m: &Builder, channel: &Channel, instances: &[Instance]) {
    let fields: Vec<_> = channel.fields.iter().map(|field| (&*field.name, field.width)).collect();
    let stream = m.input_stream(&channel.name, &fields);
    instances[0].feed(&channel.name, &stream);
    for other in &instances[1..] {
        for (field, value) in stream.fields().chain([("valid", stream.valid)]) {
            other.connect(&format!("{}_{field}", channel.name), value);
        }
    }
}

/// Leads `bus` through `instances` in their order.
fn join<'a>(core: &SearchMemory, bus: &str, instances: impl Iterator<Item = &'a Instance>) {
    let mut passed = lit(core.banks * width(core, bus), 0);
    for instance in instances {
        passed = instance.connect(&format!("{bus}_in"), passed).output(&format!("{bus}_out"));
    }
}
