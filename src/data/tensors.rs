//! Named tensors of real numbers, from a safetensors file.

use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

use half::{bf16, f16};
use safetensors::{Dtype, SafeTensors};

use super::foreign;
use crate::base::error::{IoContext, suggest};
use crate::{Error, Result};

/// The most bytes in a file.
const LARGEST: u64 = 256 << 20;
/// The most numbers in a tensor that is used.
const MOST_VALUES: usize = 1 << 26;

pub(crate) struct Tensor {
    pub shape: Vec<usize>,
    /// Finite, with the last index changing fastest.
    pub values: Vec<f64>,
}

pub(crate) struct Tensors<'a> {
    path: PathBuf,
    tensors: SafeTensors<'a>,
}

/// The file's bytes, for [`Tensors::new`].
pub(crate) fn read(path: &Path) -> Result<Vec<u8>> {
    let (file, mut bytes) = (File::open(path).or_cannot("read", path)?, Vec::new());
    let stated = file.metadata().map_or(0, |found| found.len());
    if stated > LARGEST
        || file.take(LARGEST + 1).read_to_end(&mut bytes).or_cannot("read", path)? as u64 > LARGEST
    {
        let error =
            Error::input(format!("the file is larger than the limit of {} MiB", LARGEST >> 20));
        return Err(error
            .at(path.display().to_string())
            .with_help("save only the network's tensors"));
    }
    Ok(bytes)
}

impl<'a> Tensors<'a> {
    pub fn new(path: &Path, bytes: &'a [u8]) -> Result<Self> {
        let tensors = SafeTensors::deserialize(bytes).map_err(|cause| {
            let cause = match foreign::identify(&bytes[..bytes.len().min(256)]) {
                Some(format) if !format.name.contains("safetensors") => {
                    format!("it is {}", format.name)
                }
                _ => format!("it is damaged or cut off ({cause})"),
            };
            let error = Error::input(format!("the weights are not a safetensors file: {cause}"));
            error
                .at(path.display().to_string())
                .with_help("save them again with the safetensors package")
        })?;
        Ok(Self { path: path.to_owned(), tensors })
    }

    pub fn has(&self, name: &str) -> bool {
        self.tensors.tensor(name).is_ok()
    }

    pub fn get(&self, name: &str) -> Result<Tensor> {
        let fault = |cause: String, help: &str| {
            let (name, path) = (name.escape_debug(), self.path.display());
            Error::input(format!("tensor `{name}` of {path} {cause}")).with_help(help)
        };
        let Ok(view) = self.tensors.tensor(name) else {
            let mut names = self.tensors.names();
            names.sort_unstable();
            return Err(fault("is missing".into(), &suggest(name, names.into_iter().take(200))));
        };
        let count = view.shape().iter().fold(1, |count: usize, &size| count.saturating_mul(size));
        if !(1..=MOST_VALUES).contains(&count) {
            let cause = format!("has {count} numbers, outside 1 to {MOST_VALUES}");
            return Err(fault(cause, "check that this is the right file"));
        }
        let data = view.data();
        let values = match view.dtype() {
            Dtype::BOOL | Dtype::U8 => each(data, |[byte]| byte.into()),
            Dtype::I8 => each(data, |bytes| i8::from_le_bytes(bytes).into()),
            Dtype::I16 => each(data, |bytes| i16::from_le_bytes(bytes).into()),
            Dtype::I32 => each(data, |bytes| i32::from_le_bytes(bytes).into()),
            Dtype::I64 => each(data, |bytes| i64::from_le_bytes(bytes) as f64),
            Dtype::F16 => each(data, |bytes| f16::from_le_bytes(bytes).into()),
            Dtype::BF16 => each(data, |bytes| bf16::from_le_bytes(bytes).into()),
            Dtype::F32 => each(data, |bytes| f32::from_le_bytes(bytes).into()),
            Dtype::F64 => each(data, f64::from_le_bytes),
            other => return Err(fault(format!("has type {other:?}"), "save it as F32 or I8")),
        };
        match values.iter().position(|value| !value.is_finite()) {
            Some(at) => Err(fault(format!("has {} at element {at}", values[at]), "train it again")),
            None => Ok(Tensor { shape: view.shape().to_vec(), values }),
        }
    }
}

fn each<const N: usize>(data: &[u8], value: fn([u8; N]) -> f64) -> Vec<f64> {
    data.as_chunks().0.iter().copied().map(value).collect()
}

#[cfg(test)]
mod tests {
    use safetensors::tensor::TensorView;

    use super::*;

    fn file(dtype: Dtype, data: &[u8]) -> Vec<u8> {
        safetensors::serialize([("w", TensorView::new(dtype, vec![1], data).unwrap())], None)
            .unwrap()
    }

    fn value(bytes: &[u8]) -> Result<f64> {
        Ok(Tensors::new(Path::new("f"), bytes)?.get("w")?.values[0])
    }

    #[test]
    fn every_type_gives_its_number() {
        for (dtype, data) in [
            (Dtype::I8, &[0xfe][..]),
            (Dtype::I16, &(-2_i16).to_le_bytes()),
            (Dtype::I32, &(-2_i32).to_le_bytes()),
            (Dtype::I64, &(-2_i64).to_le_bytes()),
            (Dtype::F16, &[0, 0xc0]),
            (Dtype::BF16, &[0, 0xc0]),
            (Dtype::F32, &(-2_f32).to_le_bytes()),
            (Dtype::F64, &(-2_f64).to_le_bytes()),
        ] {
            assert_eq!(value(&file(dtype, data)).unwrap(), -2.0, "{dtype:?}");
        }
        assert!(
            value(&file(Dtype::F32, &f32::NAN.to_le_bytes()))
                .unwrap_err()
                .message()
                .contains("NaN")
        );
    }

    #[test]
    fn every_cut_is_refused_and_no_changed_byte_panics() {
        let whole = file(Dtype::F32, &1_f32.to_le_bytes());
        for at in 0..whole.len() {
            assert!(value(&whole[..at]).unwrap_err().message().contains("damaged"));
            for byte in [0, b'9', 0xff] {
                let changed = [&whole[..at], &[byte], &whole[at + 1..]].concat();
                assert!(value(&changed).ok().is_none_or(f64::is_finite));
            }
        }
    }
}
