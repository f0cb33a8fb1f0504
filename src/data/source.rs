//! Opening what the user names: a file, or standard input for `-`, plain or packed by gzip.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Cursor, Read};
use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering};

use flate2::bufread::GzDecoder;

use crate::base::error::IoContext;
use crate::{Error, Result};

pub(crate) type Source = Box<dyn Read>;

const GZIP: &[u8] = &[0x1f, 0x8b];

pub(crate) fn open(path: &Path) -> Result<Source> {
    static STANDARD_INPUT_IS_TAKEN: AtomicBool = AtomicBool::new(false);
    if path != Path::new("-") {
        return Ok(Box::new(File::open(path).or_cannot("read", path)?));
    }
    if STANDARD_INPUT_IS_TAKEN.swap(true, Ordering::Relaxed) {
        let error = Error::input("two inputs are `-`, and standard input can be read only once");
        return Err(error.with_help("name a file for one of them"));
    }
    Ok(Box::new(io::stdin()))
}

/// The first bytes of `source`, which tell its format, and then the whole of it again.
pub(crate) fn peek(path: &Path, mut source: Source) -> Result<(Vec<u8>, Source)> {
    let mut head = Vec::new();
    source.by_ref().take(256).read_to_end(&mut head).or_cannot("read", path)?;
    Ok((head.clone(), Box::new(Cursor::new(head).chain(source))))
}

/// What `source` holds, whether or not gzip has packed it.
pub(crate) fn unpacked(path: &Path, source: Source) -> Result<Source> {
    let (head, source) = peek(path, source)?;
    if !head.starts_with(GZIP) {
        return Ok(source);
    }
    Ok(Box::new(Members(Some(GzDecoder::new(BufReader::with_capacity(1 << 16, source))))))
}

/// The members of a gzip file, end to end. Like gzip, it passes over zeros that pad the file.
struct Members(Option<GzDecoder<BufReader<Source>>>);

impl Read for Members {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while let Some(member) = &mut self.0 {
            let count = member.read(buffer).map_err(explained)?;
            if count > 0 || buffer.is_empty() {
                return Ok(count);
            }
            let goes_on = skip_padding(member.get_mut())?;
            self.0 =
                self.0.take().filter(|_| goes_on).map(|done| GzDecoder::new(done.into_inner()));
        }
        Ok(0)
    }
}

/// Returns whether anything follows the zeros.
fn skip_padding(rest: &mut impl BufRead) -> io::Result<bool> {
    loop {
        let buffer = rest.fill_buf()?;
        match buffer.iter().take_while(|&&byte| byte == 0).count() {
            0 => return Ok(!buffer.is_empty()),
            zeros => rest.consume(zeros),
        }
    }
}

fn explained(cause: io::Error) -> io::Error {
    let damaged = |text: String| io::Error::new(io::ErrorKind::InvalidData, text);
    match cause.kind() {
        io::ErrorKind::UnexpectedEof => damaged("the gzip file is cut short".into()),
        io::ErrorKind::InvalidInput => damaged(format!("the gzip file is damaged ({cause})")),
        _ => cause,
    }
}

#[cfg(test)]
mod tests {
    use std::io::Write;

    use super::*;

    fn packed(text: &str) -> Vec<u8> {
        let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
        encoder.write_all(text.as_bytes()).unwrap();
        encoder.finish().unwrap()
    }

    fn contents(bytes: Vec<u8>) -> Result<String> {
        let (path, mut text) = (Path::new("f"), String::new());
        let mut source = unpacked(path, Box::new(Cursor::new(bytes)))?;
        source.read_to_string(&mut text).or_cannot("read", path).map(|_| text)
    }

    #[test]
    fn members_are_joined_and_padding_is_passed_over() {
        let bytes = [packed("one "), vec![0; 3], packed("two"), vec![0; 100_000]].concat();
        assert_eq!(contents(bytes).unwrap(), "one two");
    }

    #[test]
    fn a_file_that_ends_early_is_called_cut_short() {
        let whole = packed("one two three");
        for length in GZIP.len()..whole.len() {
            let error = contents(whole[..length].to_vec()).unwrap_err().to_string();
            assert!(error.contains("cut short") && !error.contains("permissions"), "{error}");
        }
    }
}
