//! What software needs to know of a core: its codes, registers and counters.

use serde::Serialize;

use crate::base::choice::choice;
use crate::netlist::Code;

#[derive(Clone, Debug, Default, Serialize)]
pub(crate) struct Interface {
    pub codes: Vec<Field>,
    /// On the `cfg` port.
    pub registers: Vec<Register>,
    /// By `ctr_addr`.
    pub counters: Vec<Named>,
    /// What starts the names of a cache's channels to its processor, which never go behind a bus.
    #[serde(skip)]
    pub processor_side: Vec<String>,
    /// What starts the names of each Wishbone port's signals, for which a testbench needs a master.
    #[serde(skip)]
    pub wishbone_ports: Vec<String>,
    #[serde(skip)]
    pub routines: Vec<Routine>,
}

/// Functions that a core adds to its C driver.
#[derive(Clone, Debug)]
pub(crate) struct Routine {
    pub template: &'static str,
    /// What the template reads, besides `name` and `NAME`.
    pub values: serde_json::Value,
    /// It is left out unless all of these are behind the bus.
    pub channels: &'static [&'static str],
}

/// A field whose values have names.
#[derive(Clone, Debug, Serialize)]
pub(crate) struct Field {
    /// A port, or words for the place, such as `descriptor word`.
    pub field: String,
    /// What starts the names of its constants in software.
    pub prefix: String,
    pub values: Vec<Named>,
    #[serde(skip)]
    needs_host: bool,
}

#[derive(Clone, Debug, Serialize)]
pub(crate) struct Named {
    pub name: String,
    pub value: u32,
    pub about: String,
}

choice! {
    pub(crate) enum Access {
        ReadWrite = "read, write",
        Read = "read",
        Write = "write",
    }
}

/// One word, or a table of them.
#[derive(Clone, Debug, Serialize)]
pub(crate) struct Register {
    pub name: String,
    /// Of its first word.
    pub address: u32,
    /// The bits of a row that are in use. A row of more than 32 takes consecutive addresses.
    pub bits: usize,
    pub rows: usize,
    /// From one row's address to the next.
    pub stride: u32,
    #[serde(serialize_with = "crate::base::choice::by_name")]
    pub access: Access,
    pub about: String,
}

impl Named {
    pub fn new(name: impl Into<String>, value: u32, about: impl Into<String>) -> Self {
        Self { name: name.into(), value, about: about.into() }
    }

    pub fn of(code: impl Code) -> Self {
        Self::new(code.name(), code.value(), code.about())
    }
}

impl Register {
    /// One word that can be read and written.
    pub fn new(
        name: impl Into<String>,
        address: u32,
        bits: usize,
        about: impl Into<String>,
    ) -> Self {
        let (name, about) = (name.into(), about.into());
        Self { name, address, bits, rows: 1, stride: 1, access: Access::ReadWrite, about }
    }

    pub fn access(self, access: Access) -> Self {
        Self { access, ..self }
    }

    pub fn table(self, rows: usize, stride: u32) -> Self {
        Self { rows, stride, ..self }
    }
}

impl Interface {
    /// What of it a design has, with or without a host.
    pub fn of_design(mut self, has_host: bool) -> Self {
        self.codes.retain(|field| has_host || !field.needs_host);
        self
    }

    /// Adds every value of `C`, as those of `field`.
    pub fn codes<C: Code>(self, field: &str) -> Self {
        let mut own = self.values(field, C::ALL.iter().copied().map(Named::of));
        if let Some(codes) = own.codes.last_mut().filter(|_| field.contains(' ')) {
            codes.prefix = C::PREFIX.into();
        }
        own
    }

    /// Adds values of `field` that depend on the parameters.
    pub fn values(mut self, field: &str, values: impl IntoIterator<Item = Named>) -> Self {
        let (prefix, values) = (field.replace(' ', "_"), values.into_iter().collect());
        self.codes.push(Field { field: field.into(), prefix, values, needs_host: false });
        self
    }

    pub fn registers(mut self, registers: impl IntoIterator<Item = Register>) -> Self {
        self.registers.extend(registers);
        self
    }

    /// If `is_so`, the last field that was added exists only in a design with a host.
    pub fn only_with_host(mut self, is_so: bool) -> Self {
        self.codes.last_mut().into_iter().for_each(|field| field.needs_host = is_so);
        self
    }

    pub fn processor_side(self, names: impl IntoIterator<Item = impl Into<String>>) -> Self {
        Self { processor_side: names.into_iter().map(Into::into).collect(), ..self }
    }

    pub fn counters(mut self, counters: impl IntoIterator<Item = Named>) -> Self {
        self.counters.extend(counters);
        self
    }
}
