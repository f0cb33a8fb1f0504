//! One tensor of a safetensors or `.npz` file, by name. The others are not read.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};

use safetensors::Dtype;
use safetensors::tensor::Metadata;
use zip::ZipArchive;

use super::{Cell, Table, count_cells, npy};
use crate::base::error::{IoContext, shown};
use crate::blocks::float::Format;
use crate::blocks::float::microscaling::{SCALE_NAN, SCALE_ONE};
use crate::data::foreign;
use crate::{Error, Result};

/// The limit that the safetensors format sets.
const LONGEST_HEADER: u64 = 100_000_000;
/// How many names a message offers.
const NAMES_SHOWN: usize = 5;

/// The file and the name, if `path` is `FILE:NAME`. Either may have colons of its own.
pub(super) fn split(path: &Path) -> Option<(PathBuf, &str)> {
    let text = path.to_str().filter(|_| !path.exists())?;
    let mut parts = text.match_indices(':').map(|(at, _)| (&text[..at], &text[at + 1..]));
    parts.find(|(file, _)| Path::new(file).is_file()).map(|(file, name)| (file.into(), name))
}

/// A file of named tensors.
pub(super) enum Archive {
    Npz(ZipArchive<File>),
    Safetensors { file: File, tensors: Metadata, start: u64 },
}

impl Archive {
    pub fn open(path: &Path) -> Result<Self> {
        let (mut file, mut head) = (File::open(path).or_cannot("read", path)?, Vec::new());
        file.by_ref().take(256).read_to_end(&mut head).or_cannot("read", path)?;
        match *head {
            [b'P', b'K', ..] => {
                let archive = ZipArchive::new(file).map_err(|cause| damaged(".npz", cause))?;
                let is_array = |name: &String| name.ends_with(".npy");
                match zip_names(&archive).iter().any(is_array) {
                    true => Ok(Self::Npz(archive)),
                    false => Err(has_no_names(&head)),
                }
            }
            [a, b, c, d, 0, 0, 0, 0, b'{', ..] => {
                Self::safetensors(path, file, u32::from_le_bytes([a, b, c, d]).into())
            }
            _ => Err(has_no_names(&head)),
        }
    }

    fn safetensors(path: &Path, mut file: File, length: u64) -> Result<Self> {
        let (size, start) = (file.metadata().or_cannot("read", path)?.len(), 8 + length);
        if length > LONGEST_HEADER || start > size {
            return Err(damaged("safetensors", "its header is cut off or too long"));
        }
        let header = bytes_at(&mut file, 8, length as usize).or_cannot("read", path)?;
        let tensors: Metadata =
            serde_json::from_slice(&header).map_err(|cause| damaged("safetensors", cause))?;
        if tensors.data_len() as u64 > size - start {
            let cause = format!("it has {} of {} bytes of data", size - start, tensors.data_len());
            return Err(damaged("safetensors", cause));
        }
        Ok(Self::Safetensors { file, tensors, start })
    }

    pub fn names(&self) -> Vec<String> {
        let mut names: Vec<String> = match self {
            Self::Npz(archive) => {
                let array = |name: &String| Some(name.strip_suffix(".npy")?.to_owned());
                zip_names(archive).iter().filter_map(array).collect()
            }
            Self::Safetensors { tensors, .. } => tensors.offset_keys(),
        };
        names.sort_unstable();
        names
    }

    /// The names that are most like `name`, as a list for a message.
    pub fn nearest(&self, name: &str) -> String {
        let (mut names, name) = (self.names(), name.to_lowercase());
        names.sort_by_cached_key(|own| {
            let own = own.to_lowercase();
            let distance = (!name.is_empty()).then(|| strsim::levenshtein(&own, &name));
            (!own.contains(&name), distance)
        });
        let quoted = |name: &String| format!("`{}`", name.escape_debug());
        let list = names.iter().take(NAMES_SHOWN).map(quoted).collect::<Vec<_>>().join(", ");
        match names.len() {
            0 => "none".to_owned(),
            count if count > NAMES_SHOWN => format!("{list} and {} more", count - NAMES_SHOWN),
            _ => list,
        }
    }

    /// The tensor `name`, which messages call `path`.
    pub fn read(mut self, path: &Path, name: &str) -> Result<Table> {
        if !self.names().iter().any(|own| own == name) {
            let error = Error::input(format!("the file has no tensor `{}`", name.escape_debug()));
            return Err(error.with_help(format!("the nearest names are {}", self.nearest(name))));
        }
        match &mut self {
            Self::Npz(archive) => {
                let member = archive.by_name(&format!("{name}.npy"));
                let mut member = member.map_err(|cause| damaged(".npz", cause))?;
                let table =
                    npy::Array::open(path, &mut member, &npy::Arrays::Tensors)?.table(path)?;
                // The checksum is compared at the member's end.
                member.read(&mut [0]).map_err(|cause| damaged(".npz", cause)).map(|_| table)
            }
            Self::Safetensors { file, tensors, start } => {
                let info = tensors.info(name).expect("it is among the names");
                let (count, (from, to)) = (count_cells(&info.shape)?, info.data_offsets);
                let (value, bits) = (decoder(info.dtype)?, info.dtype.bitsize());
                let data =
                    bytes_at(file, *start + from as u64, to - from).or_cannot("read", path)?;
                let cell = |index: usize| {
                    let bytes = data[index * bits / 8..][..bits.div_ceil(8)].iter().rev();
                    let word = bytes.fold(0, |word, &byte| word << 8 | u64::from(byte));
                    value(word >> (index * bits % 8) & u64::MAX >> (64 - bits))
                };
                Ok(Table::of_array(path, &info.shape, (0..count).map(cell).collect()))
            }
        }
    }
}

fn zip_names(archive: &ZipArchive<File>) -> Vec<String> {
    archive.file_names().flatten().map(|name| name.to_string()).collect()
}

fn bytes_at(file: &mut File, start: u64, length: usize) -> io::Result<Vec<u8>> {
    let mut bytes = vec![0; length];
    file.seek(SeekFrom::Start(start))?;
    file.read_exact(&mut bytes).map(|()| bytes)
}

fn decoder(kind: Dtype) -> Result<fn(u64) -> Cell> {
    Ok(match kind {
        Dtype::BOOL | Dtype::U8 | Dtype::U16 | Dtype::U32 => |bits| Cell::Whole(bits as i64),
        Dtype::U64 => |bits| Cell::whole(bits.into()),
        Dtype::I8 => |bits| Cell::Whole((bits as i8).into()),
        Dtype::I16 => |bits| Cell::Whole((bits as i16).into()),
        Dtype::I32 => |bits| Cell::Whole((bits as i32).into()),
        Dtype::I64 => |bits| Cell::Whole(bits as i64),
        Dtype::F4 => |bits| Cell::Real(Format::E2m1.decode(bits)),
        Dtype::F8_E4M3 => |bits| Cell::Real(Format::E4m3.decode(bits)),
        Dtype::F8_E5M2 => |bits| Cell::Real(Format::E5m2.decode(bits)),
        Dtype::F8_E4M3FNUZ => |bits| Cell::Real(without_negative_zero(bits, 3)),
        Dtype::F8_E5M2FNUZ => |bits| Cell::Real(without_negative_zero(bits, 2)),
        Dtype::F8_E8M0 => |bits| match bits as u8 {
            SCALE_NAN => Cell::Real(f64::NAN),
            scale => Cell::Real(2f64.powi(i32::from(scale) - i32::from(SCALE_ONE))),
        },
        Dtype::F16 => |bits| Cell::Real(Format::Fp16.decode(bits)),
        Dtype::BF16 => |bits| Cell::Real(Format::Bf16.decode(bits)),
        Dtype::F32 => |bits| Cell::Real(Format::Fp32.decode(bits)),
        Dtype::F64 => |bits| Cell::Real(f64::from_bits(bits)),
        other => {
            let error = Error::input(format!("the tensor has the type {other:?}"));
            return Err(error.with_help("save it as F32, or another type of real numbers"));
        }
    })
}

/// An 8-bit "fnuz" number: the code of −0 is its only NaN, and its bias is one more than usual.
fn without_negative_zero(bits: u64, fraction_bits: i32) -> f64 {
    let (field, fraction) = ((bits as i32 & 0x7f) >> fraction_bits, bits % (1 << fraction_bits));
    let significand = fraction + (u64::from(field > 0) << fraction_bits);
    let size = significand as f64 * 2f64.powi(field.max(1) - (64 >> fraction_bits) - fraction_bits);
    match bits {
        0x80 => f64::NAN,
        0x81.. => -size,
        _ => size,
    }
}

fn damaged(kind: &str, cause: impl std::fmt::Display) -> Error {
    Error::input(format!("the {kind} file is damaged: {}", shown(&cause.to_string())))
        .with_help("save or download it again")
}

fn has_no_names(head: &[u8]) -> Error {
    match foreign::identify(head) {
        Some(format) if !head.starts_with(npy::MAGIC) => {
            Error::input(format!("the file is {}, not safetensors or .npz", format.name))
                .with_help(format.to_table)
        }
        _ => Error::input("only a safetensors or .npz file has named tensors")
            .with_help("leave out the colon and the name"),
    }
}
