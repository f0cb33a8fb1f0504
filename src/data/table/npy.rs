//! NumPy's `.npy` files: real numbers in up to two dimensions, in either byte and axis order.

use std::io::{BufReader, Chain, Cursor, Read};
use std::path::Path;

use npyz::{DType, Endianness, NpyHeader, Order, TypeChar, TypeStr};

use super::{Cell, MOST_CELLS, Table, count_cells, too_large};
use crate::base::error::{IoContext, shown};
use crate::blocks::float::Format;
use crate::data::source::Source;
use crate::{Error, Result};

pub(crate) const MAGIC: &[u8] = b"\x93NUMPY";

/// The header of a plain array is about a hundred bytes.
const LONGEST_HEADER: usize = 4096;

/// What a reader takes.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) enum Arrays {
    /// NumPy's own types, in up to two dimensions.
    Tables,
    /// The same, or rows of this shape.
    Samples(Vec<usize>),
    /// Any dimensions, and those types of `ml_dtypes` that a header tells apart.
    Tensors,
}

/// How NumPy describes `ml_dtypes`' numbers, and an integer type of the same size.
const EXTENSIONS: [(&[u8; 5], &[u8; 5], Format); 3] = [
    (b"'<V2'", b"'<u2'", Format::Bf16),
    (b"'|V2'", b"'<u2'", Format::Bf16),
    (b"'<f1'", b"'|u1'", Format::E5m2),
];

/// A file whose header has been read.
pub(super) struct Array<R = Source> {
    source: BufReader<Chain<Cursor<Vec<u8>>, R>>,
    shape: Vec<usize>,
    rows: usize,
    pub columns: usize,
    is_fortran: bool,
    number: Number,
    /// The bytes of a number.
    size: usize,
}

impl<R: Read> Array<R> {
    pub fn open(path: &Path, mut source: R, arrays: &Arrays) -> Result<Self> {
        let mut start = Vec::new();
        let read = source.by_ref().take(LONGEST_HEADER as u64).read_to_end(&mut start);
        read.or_cannot("read", path)?;
        let kind = screen(&mut start)?;
        let is_named =
            |own: &[u8; 5]| kind.as_ref().is_some_and(|kind| kind.as_bytes() == &own[1..4]);
        let extension = EXTENSIONS.iter().find(|it| *arrays == Arrays::Tensors && is_named(it.0));
        if let Some((own, stand_in, _)) = extension
            && let Some(at) = start.windows(own.len()).position(|text| text == *own)
        {
            start[at..at + own.len()].copy_from_slice(*stand_in);
        }
        let mut source = BufReader::new(Cursor::new(start).chain(source));
        let header = NpyHeader::from_reader(&mut source).map_err(|_| match kind {
            Some(kind) if kind.parse::<TypeStr>().is_err() => {
                not_real(&format!("values of type `{}`", shown(&kind)))
            }
            _ => damaged("its header is malformed"),
        })?;
        let shape: Vec<usize> = header.shape().iter().map(|&side| side as usize).collect();
        let (rows, columns) = match arrays {
            Arrays::Tables => rows_and_columns(&shape, None)?,
            Arrays::Samples(row) => rows_and_columns(&shape, Some(row))?,
            Arrays::Tensors => {
                let (count, columns) = (count_cells(&shape)?, shape.last().map_or(1, |&side| side));
                (count / columns, columns)
            }
        };
        if rows == 0 || columns == 0 {
            let error = Error::input("the array is empty");
            return Err(error.with_help("check that this is the right file"));
        }
        let DType::Plain(kind) = header.dtype() else { return Err(not_real("records")) };
        let unknown = || not_real(&format!("values of type `{kind}`"));
        let (number, size) = (Number::of(&kind).ok_or_else(unknown)?, kind.size_field() as usize);
        let number = Number { extension: extension.map(|it| it.2), ..number };
        let is_fortran = header.order() == Order::Fortran;
        Ok(Self { source, shape, rows, columns, is_fortran, number, size })
    }

    pub fn is_flat(&self) -> bool {
        self.shape.len() == 1
    }

    pub fn table(mut self, path: &Path) -> Result<Table> {
        let cells = self.whole(path)?;
        // A sample of several dimensions is one row.
        let is_reshaped = self.shape.last().is_some_and(|&side| side != self.columns);
        let shape = if is_reshaped { vec![self.rows, self.columns] } else { self.shape };
        Ok(Table::of_array(path, &shape, cells))
    }

    /// Gives `visit` each `length` numbers. Only an array in Fortran's order is held whole.
    pub fn each(
        mut self,
        path: &Path,
        length: usize,
        mut visit: impl FnMut(&[Cell]) -> Result<()>,
    ) -> Result<()> {
        if self.is_fortran {
            return self.whole(path)?.chunks(length).try_for_each(visit);
        }
        for done in (0..self.rows * self.columns).step_by(length) {
            let bytes = self.bytes(path, done, length)?;
            visit(&bytes.chunks(self.size).map(|it| self.number.read(it)).collect::<Vec<_>>())?;
        }
        Ok(())
    }

    fn whole(&mut self, path: &Path) -> Result<Vec<Cell>> {
        let bytes = self.bytes(path, 0, self.rows * self.columns)?;
        let cell = |index: usize| {
            let mut stored = index;
            if self.is_fortran {
                let reverse = |(rest, place), side| (rest / side, place * side + rest % side);
                (_, stored) = self.shape.iter().copied().rev().fold((index, 0), reverse);
            }
            self.number.read(&bytes[stored * self.size..][..self.size])
        };
        Ok((0..self.rows * self.columns).map(cell).collect())
    }

    /// The next `count` numbers, after the `done` that have been read.
    fn bytes(&mut self, path: &Path, done: usize, count: usize) -> Result<Vec<u8>> {
        if count > MOST_CELLS {
            return Err(too_large());
        }
        let (mut bytes, wanted) = (Vec::new(), count * self.size);
        self.source.by_ref().take(wanted as u64).read_to_end(&mut bytes).or_cannot("read", path)?;
        if bytes.len() < wanted {
            let (found, all) =
                (done * self.size + bytes.len(), self.rows * self.columns * self.size);
            return Err(damaged(&format!("it has {found} of {all} bytes of data")));
        }
        Ok(bytes)
    }
}

fn rows_and_columns(shape: &[usize], row_shape: Option<&[usize]>) -> Result<(usize, usize)> {
    let sides =
        |shape: &[usize]| shape.iter().copied().filter(|&side| side != 1).collect::<Vec<_>>();
    match (shape, row_shape) {
        ([], _) => Ok((1, 1)),
        (&[columns], _) => Ok((1, columns)),
        ([rows, rest @ ..], Some(row)) if sides(rest) == sides(row) => {
            Ok((*rows, row.iter().product()))
        }
        (_, Some(row)) if sides(shape) == sides(row) => Ok((1, row.iter().product())),
        (&[rows, columns], _) => Ok((rows, columns)),
        (_, Some(row)) => {
            let cause = format!("the array has the shape {shape:?}, but a sample has {row:?}");
            Err(Error::input(cause).with_help("put the samples first, and transpose to that order"))
        }
        (_, None) => Err(Error::input(format!("the array has {} dimensions", shape.len()))
            .with_help("reshape it to two: a.reshape(len(a), -1)")),
    }
}

/// A type of real number.
pub(crate) struct Number {
    endianness: Endianness,
    /// From the bits and the number of bytes.
    value: fn(u64, usize) -> Cell,
    /// The format that the bits are in, if NumPy has none for them.
    extension: Option<Format>,
}

impl Number {
    pub fn of(kind: &TypeStr) -> Option<Self> {
        let value: fn(u64, usize) -> Cell = match (kind.type_char(), kind.size_field()) {
            (TypeChar::Float, 2) => |bits, _| Cell::Real(Format::Fp16.decode(bits)),
            (TypeChar::Float, 4) => |bits, _| Cell::Real(f32::from_bits(bits as u32).into()),
            (TypeChar::Float, 8) => |bits, _| Cell::Real(f64::from_bits(bits)),
            (TypeChar::Uint | TypeChar::Bool, 1..=8) => {
                |bits, _| i64::try_from(bits).map_or_else(|_| Cell::whole(bits.into()), Cell::Whole)
            }
            (TypeChar::Int, 1..=8) => {
                |bits, size| Cell::Whole((bits << (64 - 8 * size)) as i64 >> (64 - 8 * size))
            }
            _ => return None,
        };
        Some(Self { endianness: kind.endianness(), value, extension: None })
    }

    pub fn read(&self, bytes: &[u8]) -> Cell {
        let push = |bits, &byte| bits << 8 | u64::from(byte);
        let bits = match self.endianness {
            Endianness::Big => bytes.iter().fold(0, push),
            _ => bytes.iter().rev().fold(0, push),
        };
        self.extension
            .map_or_else(|| (self.value)(bits, bytes.len()), |it| Cell::Real(it.decode(bits)))
    }
}

/// Refuses headers that would cost the parser much time or memory, or overflow its sizes, and
/// mends those of Python 2. Returns the type that the header names.
fn screen(start: &mut [u8]) -> Result<Option<String>> {
    let text_start = if start.get(MAGIC.len()) == Some(&1) { 10 } else { 12 };
    let length = start.get(8..text_start).ok_or_else(|| damaged("it ends in its header"))?;
    let length = length.iter().rev().fold(0, |length, &byte| length << 8 | usize::from(byte));
    let text = start[text_start..]
        .get_mut(..length)
        .ok_or_else(|| damaged("its header is cut off or too long"))?;
    if text.contains(&b'[') {
        return Err(not_real("records"));
    }
    if text.iter().filter(|byte| b"({".contains(byte)).count() > 2 {
        return Err(damaged("its header is malformed"));
    }
    // Python 2 wrote sizes like `3L`.
    for position in 1..text.len() {
        if text[position] == b'L' && text[position - 1].is_ascii_digit() {
            text[position] = b' ';
        }
    }
    let text = String::from_utf8_lossy(text);
    let numbers =
        text.split(|c: char| !c.is_ascii_digit()).filter_map(|digits| digits.parse::<f64>().ok());
    if numbers.map(|number| number.max(1.0)).product::<f64>() > 1e18 {
        return Err(too_large());
    }
    let kind = text.split_once("'descr':").and_then(|(_, rest)| rest.split('\'').nth(1));
    Ok(kind.map(str::to_owned))
}

fn damaged(cause: &str) -> Error {
    Error::input(format!("the .npy file is damaged: {cause}"))
        .with_help("save it again with numpy.save")
}

fn not_real(contents: &str) -> Error {
    Error::input(format!("the array holds {contents}, not real numbers of up to 64 bits"))
        .with_help("save a.astype(\"float64\")")
}

#[cfg(test)]
mod tests {
    use super::*;

    fn file(descr: &str, fortran: &str, shape: &str, data: &[u8]) -> Vec<u8> {
        let text =
            format!("{{'descr': {descr}, 'fortran_order': {fortran}, 'shape': {shape}, }}\n");
        [MAGIC, &[1, 0], &(text.len() as u16).to_le_bytes(), text.as_bytes(), data].concat()
    }

    fn table(bytes: Vec<u8>) -> Result<Table> {
        super::super::Reader::new("f", Default::default()).read_from(Box::new(Cursor::new(bytes)))
    }

    #[test]
    fn types_and_orders_give_the_same_matrix() {
        let values = [1.0f32, -2.0, 3.0, 4.0, 5.0, -6.0];
        let half = [0x3c00u16, 0xc000, 0x4200, 0x4400, 0x4500, 0xc600];
        for (descr, fortran, data) in [
            ("'<f4'", "False", values.map(f32::to_le_bytes).concat()),
            ("'>f8'", "False", values.map(|v| f64::from(v).to_be_bytes()).concat()),
            ("'<f2'", "False", half.map(u16::to_le_bytes).concat()),
            ("'<i8'", "False", values.map(|v| (v as i64).to_le_bytes()).concat()),
            ("'|i1'", "True", vec![1, 4, 254, 5, 3, 250]),
        ] {
            let table = table(file(descr, fortran, "(2, 3)", &data)).unwrap();
            let numbers: Vec<f64> = table.cells.iter().map(Cell::number).collect();
            assert_eq!((table.columns, numbers), (3, values.map(f64::from).into()));
        }
    }

    #[test]
    fn whole_numbers_stay_exact_and_python_2_sizes_are_read() {
        let table = table(file("'<u8'", "False", "(1L, 1L)", &u64::MAX.to_le_bytes())).unwrap();
        assert_eq!(table.cells[0].bits(64, false).unwrap().to_u64(), u64::MAX);
    }

    #[test]
    fn other_arrays_are_refused_with_the_cause() {
        for (descr, shape, cause) in [
            ("'<f4'", "(2, 3)", "8 of 24 bytes"),
            ("'<f4'", "(1, 1, 2)", "3 dimensions"),
            ("'<f4'", "(0, 3)", "empty"),
            ("'<f4'", "(5000, 5000)", "more than"),
            ("'<f4'", "(99999999999, 99999999999)", "more than"),
            ("'<c8'", "(1,)", "`<c8`"),
            ("'<f1'", "(1,)", "type `<f1`"),
            ("[('x', '<f4')]", "(1,)", "records"),
            ("'<f4'", "((((((((((1,", "malformed"),
        ] {
            let error = table(file(descr, "False", shape, &[0; 8])).unwrap_err();
            assert!(error.message().contains(cause) && error.place() == Some("f"), "{error}");
        }
    }

    proptest::proptest! {
        #[test]
        fn damage_never_panics(position in 6..80usize, byte: u8, length in 6..100usize) {
            let mut bytes = file("'<f4'", "False", "(2, 3)", &[0; 24]);
            bytes[position] = byte;
            bytes.truncate(length);
            if let Ok(table) = table(bytes) {
                assert!(table.columns > 0 && table.cells.len().is_multiple_of(table.columns));
            }
        }
    }
}
