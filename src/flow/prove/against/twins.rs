//! Merging the registers of an and-inverter graph that are twins by structure.
//!
//! All registers start at 0, so they are first taken to be that constant. Classes then split by
//! their next values until none does, which makes the equalities hold by induction. That needs no
//! solver, so it also merges what is too hard for one, such as the registers behind a multiplier.

use rustc_hash::FxHashMap;

/// Twice a variable's number, plus 1 for its inverse. 0 is false.
type Literal = usize;

/// The variables are the inputs, the registers and then the gates, as in the AIGER format.
#[derive(Default)]
struct Graph {
    inputs: usize,
    /// Each register's next value.
    registers: Vec<Literal>,
    /// Each is 1 when an assertion fails.
    faults: Vec<Literal>,
    gates: Vec<(Literal, Literal)>,
}

/// The binary AIGER `file` without twins; `None` if it is not as Yosys writes a miter.
pub(super) fn merge(file: &[u8]) -> Option<Vec<u8>> {
    let graph = Graph::read(file)?;
    // Class 0 is the constant.
    let (mut classes, mut count) = (vec![0; graph.registers.len()], 0);
    loop {
        let mut merged = graph.over(&classes, count);
        let mut split = FxHashMap::from_iter([((0, 0), 0)]);
        let class_of = |key: (usize, Literal)| {
            let fresh = split.len();
            *split.entry(key).or_insert(fresh)
        };
        let keys = classes.iter().copied().zip(merged.registers.iter().copied());
        let finer: Vec<usize> = keys.map(class_of).collect();
        if finer == classes {
            let mut next = vec![0; count + 1];
            classes.iter().zip(&merged.registers).for_each(|(&class, &value)| next[class] = value);
            merged.registers = next.split_off(1);
            return Some(merged.write());
        }
        (classes, count) = (finer, split.len() - 1);
    }
}

impl Graph {
    /// The same logic, reading a variable for each of `count` classes in place of its registers.
    fn over(&self, classes: &[usize], count: usize) -> Self {
        let mut values: Vec<Literal> = (0..=self.inputs).map(|input| 2 * input).collect();
        let variable = |&class: &usize| if class == 0 { 0 } else { 2 * (self.inputs + class) };
        values.extend(classes.iter().map(variable));
        let value = |values: &[Literal], literal: Literal| values[literal / 2] ^ (literal % 2);
        let (mut gates, mut known) = (Vec::new(), FxHashMap::default());
        for &(a, b) in &self.gates {
            let (a, b) = (value(&values, a), value(&values, b));
            values.push(match (a.max(b), a.min(b)) {
                (high, low) if low == 0 || high == low ^ 1 => 0,
                (high, low) if low == 1 || high == low => high,
                gate => *known.entry(gate).or_insert_with(|| {
                    gates.push(gate);
                    2 * (self.inputs + count + gates.len())
                }),
            });
        }
        let all = |literals: &[Literal]| literals.iter().map(|&it| value(&values, it)).collect();
        Self {
            inputs: self.inputs,
            registers: all(&self.registers),
            faults: all(&self.faults),
            gates,
        }
    }

    fn read(file: &[u8]) -> Option<Self> {
        let mut bytes = file.strip_prefix(b"aig ")?.iter().copied();
        let mut line = || -> Option<Vec<usize>> {
            let text: String =
                bytes.by_ref().take_while(|&it| it != b'\n').map(char::from).collect();
            text.split(' ').map(|number| number.parse().ok()).collect()
        };
        let [_, inputs, registers, 0, gates, faults, 0, 0, 0] = line()?[..] else { return None };
        let mut literal = |_| match line()?[..] {
            [literal] | [literal, 0] => Some(literal),
            _ => None,
        };
        let mut graph = Self {
            inputs,
            registers: (0..registers).map(&mut literal).collect::<Option<_>>()?,
            faults: (0..faults).map(&mut literal).collect::<Option<_>>()?,
            ..Self::default()
        };
        for gate in 1..=gates {
            let high = (2 * (inputs + registers + gate)).checked_sub(read_step(&mut bytes)?)?;
            graph.gates.push((high, high.checked_sub(read_step(&mut bytes)?)?));
        }
        Some(graph)
    }

    fn write(&self) -> Vec<u8> {
        let Self { inputs, registers, faults, gates } = self;
        let (state, all) = (registers.len(), inputs + registers.len() + gates.len());
        let mut text = format!("aig {all} {inputs} {state} {} {}\n", faults.len(), gates.len());
        text.extend(registers.iter().chain(faults).map(|literal| format!("{literal}\n")));
        let mut file = text.into_bytes();
        for (&(high, low), variable) in gates.iter().zip(inputs + state + 1..) {
            for mut step in [2 * variable - high, high - low] {
                while step >= 0x80 {
                    file.push(step as u8 | 0x80);
                    step >>= 7;
                }
                file.push(step as u8);
            }
        }
        file
    }
}

/// A number in groups of seven bits, the lowest first.
fn read_step(bytes: &mut impl Iterator<Item = u8>) -> Option<usize> {
    let mut step = 0;
    for shift in (0..usize::BITS).step_by(7) {
        let byte = bytes.next()?;
        step |= usize::from(byte & 0x7f) << shift;
        if byte < 0x80 {
            return Some(step);
        }
    }
    None
}

#[cfg(test)]
mod tests {
    use super::merge;

    /// Two registers, and a fault when the first is 1 and the second is 0.
    fn miter(next: [usize; 2]) -> Vec<u8> {
        let text = format!("aig 4 1 2 0 1 1 0 0 0\n{}\n{}\n8\n", next[0], next[1]);
        [text.as_bytes(), &[1, 3]].concat()
    }

    #[test]
    fn twins_merge_and_others_stay() {
        assert_eq!(merge(&miter([5, 7])).unwrap(), b"aig 2 1 1 1 0\n5\n0\n");
        assert_eq!(merge(&miter([4, 6])).unwrap(), b"aig 1 1 0 1 0\n0\n");
        assert_eq!(merge(&miter([2, 3])).unwrap(), b"aig 4 1 2 1 1\n2\n3\n8\n\x01\x03");
    }
}
