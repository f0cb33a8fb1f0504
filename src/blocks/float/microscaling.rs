//! Blocks of numbers that share a power of two (OCP Microscaling Formats, version 1.0).

use super::Format;

/// The elements that share a scale.
pub(crate) const BLOCK: usize = 32;
/// The width of a scale, which is in E8M0: a biased exponent and nothing else.
pub(crate) const SCALE_BITS: usize = 8;
/// The scale that is 1, and so the bias.
pub(crate) const SCALE_ONE: u8 = 127;
pub(crate) const SCALE_NAN: u8 = 0xff;

impl Format {
    /// Whether the specification has blocks of this format.
    pub(crate) fn takes_scales(self) -> bool {
        matches!(self, Self::E5m2 | Self::E4m3 | Self::E2m1 | Self::Int8)
    }

    /// The bits after the point of an element of a block, where `int8` has an implicit 2^−6.
    pub(crate) fn block_fraction_bits(self) -> usize {
        if self.is_integer() { self.bits() - 2 } else { self.fraction_bits() }
    }

    /// The E8M0 scale and the elements of a block of `values`, by section 6.3 of the OCP
    /// Microscaling specification. A block with an infinity or a NaN gets the scale 0xFF, which is NaN.
    ///
    /// ```
    /// use coreloom::cores::matrix_unit::Format;
    ///
    /// let (scale, elements) = Format::E2m1.encode_block(&[24.0, -5.0]);
    /// assert_eq!((scale, Format::E2m1.decode(elements[1])), (127 + 2, -1.0));
    /// ```
    pub fn encode_block(self, values: &[f64]) -> (u8, Vec<u64>) {
        if values.iter().any(|value| !value.is_finite()) {
            return (SCALE_NAN, vec![0; values.len()]);
        }
        let largest = values.iter().fold(0f64, |largest, value| largest.max(value.abs()));
        let (bias, top) = (i32::from(SCALE_ONE), (self.top_exponent() - self.bias()) as i32);
        let exponent = ((largest.to_bits() >> 52) as i32 - 1023 - top).clamp(-bias, bias);
        let implicit = (self.block_fraction_bits() - self.fraction_bits()) as i32;
        let factor = 2f64.powi(implicit - exponent);
        let element = |value: &f64| self.encode_saturating(value * factor);
        ((exponent + bias) as u8, values.iter().map(element).collect())
    }
}
