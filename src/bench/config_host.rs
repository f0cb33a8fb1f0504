//! The host's side of a [configuration port](crate::blocks::config_port), as test vectors.

use crate::blocks::config_port::{Address, AddressMap};
use crate::{Error, Log, Result, Vectors};

/// Keeps accesses in order with the beats of the core's input stream.
pub(crate) struct Host<'a> {
    pub vectors: &'a mut Vectors,
    pub map: AddressMap,
    pub input: &'static str,
}

impl Host<'_> {
    /// The next beat of the input stream, after every access so far.
    pub fn send(&mut self) -> crate::Beat<'_> {
        self.vectors.wait(self.input, "cfg");
        self.vectors.beat(self.input)
    }

    fn access(&mut self, write: bool, at: Address, data: u32) {
        self.vectors.wait("cfg", self.input);
        let address = self.map.join(at);
        self.vectors.beat("cfg").set("write", write).set("addr", address).set("wdata", data);
    }

    pub fn write(&mut self, at: Address, data: u32) {
        self.access(true, at, data);
    }

    /// Without `expected`, the word only goes to the log.
    pub fn read(&mut self, at: Address, expected: Option<u32>) {
        self.access(false, at, 0);
        match expected {
            Some(word) => self.vectors.beat("cfg_rsp").set("data", word),
            None => self.vectors.beat("cfg_rsp").skip("data"),
        };
    }
}

/// A function that gives the words that the hardware returned, in order.
pub(crate) fn words_read(log: &Log) -> Result<impl FnMut() -> Result<u32> + use<>> {
    let mut beats = log.beats("cfg_rsp")?;
    Ok(move || {
        let beat = beats.next().ok_or_else(|| Error::check("a read got no answer"))?;
        Ok(beat?.number("data") as u32)
    })
}
