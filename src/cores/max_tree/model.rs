use super::MaxTree;
use crate::netlist::Bits;

impl MaxTree {
    /// The best of `values` and the lowest position that holds it; `None` if there are none.
    pub fn model(&self, values: &[i128]) -> Option<(i128, usize)> {
        let best = *if self.minimum { values.iter().min() } else { values.iter().max() }?;
        Some((best, values.iter().position(|&value| value == best)?))
    }

    /// The number that a value's bits stand for.
    pub(super) fn number(&self, value: &Bits) -> i128 {
        if self.signed { value.to_i128() } else { value.to_u64().into() }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ties_go_to_the_lowest_position() {
        let tree =
            |minimum| MaxTree::builder().inputs(5).signed(true).minimum(minimum).build().unwrap();
        assert_eq!(tree(false).model(&[-3, 7, -9, 7, -9]), Some((7, 1)));
        assert_eq!(tree(true).model(&[-3, 7, -9, 7, -9]), Some((-9, 2)));
    }
}
