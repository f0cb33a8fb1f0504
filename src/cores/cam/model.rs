use super::Cam;
use crate::netlist::Bits;

/// A [`Cam`] in software.
#[derive(Clone, Debug)]
pub struct Model {
    core: Cam,
    /// Key, mask and value.
    entries: Vec<Option<[Bits; 3]>>,
}

/// The answer to a look-up that found something.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Match {
    /// The lowest entry that matches.
    pub index: usize,
    /// Whether others match too.
    pub multiple: bool,
    /// That entry's value.
    pub value: Bits,
}

impl Cam {
    /// An empty table with these parameters.
    pub fn model(&self) -> Model {
        Model { core: self.clone(), entries: vec![None; self.entries] }
    }
}

impl Model {
    /// Fills entry `index`, if there is one. Only a ternary table heeds `mask`.
    pub fn write(
        &mut self,
        index: usize,
        key: impl Into<Bits>,
        mask: impl Into<Bits>,
        value: impl Into<Bits>,
    ) {
        let Cam { key_bits, value_bits, ternary, .. } = self.core;
        let mask = if ternary { mask.into().resize(key_bits) } else { Bits::ones(key_bits) };
        if let Some(entry) = self.entries.get_mut(index) {
            *entry = Some([key.into().resize(key_bits), mask, value.into().resize(value_bits)]);
        }
    }

    /// Empties entry `index`, if there is one.
    pub fn erase(&mut self, index: usize) {
        self.entries.get_mut(index).map(Option::take);
    }

    /// The lowest entry that matches `key`.
    pub fn look_up(&self, key: impl Into<Bits>) -> Option<Match> {
        let key = key.into().resize(self.core.key_bits);
        let mut matching = self.entries.iter().enumerate().filter_map(|(index, entry)| {
            let [own, mask, value] = entry.as_ref()?;
            mask.set_bits().all(|i| own.bit(i) == key.bit(i)).then_some((index, value))
        });
        let (index, value) = matching.next()?;
        Some(Match { index, multiple: matching.next().is_some(), value: value.clone() })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn prefixes_in_order_of_length_route_as_the_longest_prefix() {
        let mut table = Cam::builder().preset("routes").build().unwrap().model();
        let address = |text: &str| text.parse::<std::net::Ipv4Addr>().unwrap().to_bits();
        for (index, (net, length)) in
            [("192.168.20.16", 28), ("192.168.0.0", 16)].iter().enumerate()
        {
            table.write(index, address(net), u32::MAX << (32 - length), index + 1);
        }
        let route = |table: &Model, to| {
            table.look_up(address(to)).map(|found| (found.value.to_u64(), found.multiple))
        };
        assert_eq!(route(&table, "192.168.20.19"), Some((1, true)));
        assert_eq!(route(&table, "192.168.20.32"), Some((2, false)));
        assert_eq!(route(&table, "192.169.20.19"), None);
        table.erase(0);
        assert_eq!(route(&table, "192.168.20.19"), Some((2, false)));
    }
}
