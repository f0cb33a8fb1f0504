//! The module being built.
//!
//! Drafts live on a stack of the current thread, innermost module on top. That is what lets a
//! [`Signal`] be `Copy`, with plain operators and no lifetime.

use std::cell::RefCell;
use std::panic::Location;
use std::sync::atomic::{AtomicU32, Ordering};

use rustc_hash::FxHashMap;

use crate::netlist::ir::{Args, Definition, Id, Item, Module, Node, Op, Place};
use crate::netlist::{Bits, Options, check};
use crate::{Error, Result};

/// A bundle of wires in the module being built.
///
/// `+`, `-`, `&`, `|` and `^` take equal widths and keep them; `*` gives the full product; `<<` and
/// `>>` keep the width. A Rust integer takes the width of the other operand, and must fit it.
/// A signal may have no bits at all: it then reads as 0 and leaves no trace in the Verilog.
///
/// # Panics
/// If used when no module is being built on this thread.
#[derive(Clone, Copy, Debug)]
pub struct Signal {
    pub(super) module: u32,
    pub(super) id: Id,
    pub(super) width: usize,
    pub(super) signed: bool,
}

pub(in crate::netlist) struct Draft {
    pub serial: u32,
    pub options: Options,
    pub module: Definition,
    /// Put before every new name.
    pub prefix: String,
    /// What `Builder::when` currently requires.
    pub condition: Option<Signal>,
    /// Where each wire and register was declared.
    pub declared: FxHashMap<Id, Place>,
    pub notes: Vec<(String, String)>,
    /// The named constants of [`Code`](crate::netlist::Code)s so far, by name and width.
    pub codes: FxHashMap<(String, usize), Signal>,
    shared: FxHashMap<(Op, Args, usize), Id>,
    error: Option<Error>,
}

thread_local! {
    static DRAFTS: RefCell<Vec<Draft>> = const { RefCell::new(Vec::new()) };
}

/// Works on the innermost draft. `work` must not call this again.
#[track_caller]
pub(in crate::netlist) fn with<T>(work: impl FnOnce(&mut Draft) -> T) -> T {
    DRAFTS
        .with_borrow_mut(|drafts| drafts.last_mut().map(work))
        .expect("a signal was used outside the closure that builds its module")
}

/// Records a mistake at the caller's line. Building goes on, and the first mistake is reported.
#[track_caller]
pub(in crate::netlist) fn fail(message: impl Into<String>) {
    let place = Location::caller();
    with(|draft| draft.fail(Error::input(message), place));
}

/// Runs `describe` on a fresh draft and checks the result.
pub(super) fn build(name: &str, options: Options, describe: impl FnOnce()) -> Result<Module> {
    /// Keeps the stack right if `describe` panics.
    struct Unwind(usize);
    impl Drop for Unwind {
        fn drop(&mut self) {
            DRAFTS.with_borrow_mut(|drafts| drafts.truncate(self.0));
        }
    }

    static SERIAL: AtomicU32 = AtomicU32::new(0);
    let draft = Draft {
        serial: SERIAL.fetch_add(1, Ordering::Relaxed),
        options,
        module: Definition { name: name.to_owned(), ..Definition::default() },
        prefix: String::new(),
        condition: None,
        declared: FxHashMap::default(),
        notes: Vec::new(),
        codes: FxHashMap::default(),
        shared: FxHashMap::default(),
        error: None,
    };
    let _unwind = DRAFTS.with_borrow_mut(|drafts| {
        drafts.push(draft);
        Unwind(drafts.len() - 1)
    });
    describe();
    let mut draft = DRAFTS.with_borrow_mut(Vec::pop).expect("pushed above");
    draft.apply_notes();
    match draft.error {
        Some(error) => Err(error),
        None => check::check(draft.module, &draft.declared),
    }
    .map_err(|error| error.within(format!("module `{name}`")))
}

impl Draft {
    pub fn fail(&mut self, error: Error, place: Place) {
        self.error.get_or_insert_with(|| error.at(format!("{}:{}", place.file(), place.line())));
    }

    pub fn node(&self, id: Id) -> &Node {
        &self.module.nodes[id]
    }

    pub fn signal(&self, id: Id) -> Signal {
        Signal { module: self.serial, id, width: self.node(id).width, signed: false }
    }

    /// The node behind `signal`, or a stand-in if it belongs to another module.
    pub fn id(&mut self, signal: Signal, place: Place) -> Id {
        if signal.module == self.serial {
            return signal.id;
        }
        let error = Error::input("this signal belongs to another module");
        self.fail(error.with_help("pass it in through a port"), place);
        self.constant(Bits::zero(signal.width))
    }

    pub fn scoped(&self, name: &str) -> String {
        format!("{}{name}", self.prefix)
    }

    /// A node of its own, never merged with another.
    pub fn push(&mut self, op: Op, args: Args, width: usize, name: Option<String>) -> Id {
        let id = self.module.nodes.len();
        self.module.nodes.push(Node { name, ..Node::new(op, args, width) });
        self.module.body.push(Item::Node(id));
        id
    }

    /// The one node with this operation and these arguments.
    pub fn intern(&mut self, op: Op, args: Args, width: usize) -> Id {
        let key = (op, args, width);
        if let Some(&id) = self.shared.get(&key) {
            return id;
        }
        let id = self.push(key.0.clone(), key.1.clone(), width, None);
        self.shared.insert(key, id);
        id
    }

    pub fn constant(&mut self, value: Bits) -> Id {
        let width = value.width();
        self.intern(Op::Const(Box::new(value)), Args::new(), width)
    }

    /// Gives ports their notes. Numbered ports (`key3_data`) share the note of `key_data`.
    fn apply_notes(&mut self) {
        let notes = &self.notes;
        let note = |name: &str| {
            let bare = name.replace(|c: char| c.is_ascii_digit(), "");
            let find = |name: &str| notes.iter().find(|(port, _)| port == name);
            find(name).or_else(|| find(&bare)).map(|(_, note)| note.clone())
        };
        for port in self.module.ports.iter_mut().filter(|port| port.note.is_empty()) {
            port.note = note(&port.name).unwrap_or_default();
        }
    }
}
