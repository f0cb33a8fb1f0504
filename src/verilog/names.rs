//! Identifiers: which are legal, and keeping them apart.

use std::rc::Rc;
use std::sync::LazyLock;

use rustc_hash::{FxHashMap, FxHashSet};

use crate::netlist::ir::Checked;
use crate::{Error, Result};

/// IEEE 1364-2005 and IEEE 1800-2017, annex B of each, and the classes of package `std`.
const VERILOG: &str = "accept_on alias always always_comb always_ff always_latch and assert assign \
    assume automatic before begin bind bins binsof bit bool break buf bufif0 bufif1 byte case casex \
    casez cell chandle checker class clocking cmos config const constraint context continue cover \
    covergroup coverpoint cross deassign default defparam design disable dist do edge else end \
    endcase endchecker endclass endclocking endconfig endfunction endgenerate endgroup endinterface \
    endmodule endpackage endprimitive endprogram endproperty endsequence endspecify endtable endtask \
    enum event eventually expect export extends extern final first_match for force foreach forever \
    fork forkjoin function generate genvar global highz0 highz1 if iff ifnone ignore_bins \
    illegal_bins implements implies import incdir include initial inout input inside instance int \
    integer interconnect interface intersect join join_any join_none large let liblist library local \
    localparam logic longint macromodule mailbox matches medium modport module nand negedge nettype \
    new nexttime nmos nor noshowcancelled not notif0 notif1 null or output package packed parameter \
    pmos posedge primitive priority process program property protected pull0 pull1 pulldown pullup \
    pulsestyle_ondetect pulsestyle_onevent pure rand randc randcase randsequence rcmos real realtime \
    ref reg reject_on release repeat restrict return rnmos rpmos rtran rtranif0 rtranif1 s_always \
    s_eventually s_nexttime s_until s_until_with scalared semaphore sequence shortint shortreal \
    showcancelled signed small soft solve specify specparam static std string strong strong0 strong1 \
    struct super supply0 supply1 sync_accept_on sync_reject_on table tagged task this throughout \
    time timeprecision timeunit tran tranif0 tranif1 tri tri0 tri1 triand trior trireg type typedef \
    union unique unique0 unsigned until until_with untyped use uwire var vectored virtual void wait \
    wait_order wand weak weak0 weak1 while wildcard wire with within wone wor wreal xnor xor";

/// C++20's keywords that are not also above.
const CPP: &str = "alignas alignof and_eq asm auto bitand bitor catch char char16_t char32_t \
    char8_t co_await co_return co_yield compl concept const_cast consteval constexpr constinit \
    decltype delete double dynamic_cast explicit false float friend goto inline long mutable \
    namespace noexcept not_eq nullptr operator or_eq private public register reinterpret_cast \
    requires short sizeof static_assert static_cast switch template thread_local throw true try \
    typeid typename using volatile wchar_t xor_eq";

/// Further words that Verilator warns of, or its model class uses, as names of top-level ports.
const VERILATOR: &str = "abort atomic_cancel atomic_commit atomic_noexcept bit_vector cdecl complex \
    const_iterator const_reference deque eval far huge interrupt iterator list map multimap multiset \
    name near override pascal priority_queue queue reference sc_clock sc_in sc_inout sc_out \
    sc_signal sensitive sensitive_neg sensitive_pos set stack synchronized threads trace \
    transaction_safe transaction_safe_dynamic type_info uint16_t uint32_t uint8_t vector";

fn listed(words: &str, name: &str) -> bool {
    words.split(' ').any(|word| word == name)
}

fn is_keyword(name: &str) -> bool {
    static WORDS: LazyLock<FxHashSet<&str>> = LazyLock::new(|| VERILOG.split(' ').collect());
    WORDS.contains(name)
}

/// Whether `name` is a keyword of Verilog, SystemVerilog or C++.
fn is_reserved(name: &str) -> bool {
    is_keyword(name) || listed(CPP, name)
}

/// `name` with only letters, digits and single underscores, and a letter first.
pub(crate) fn spelled(name: &str) -> String {
    let words = name.split(|c: char| !c.is_ascii_alphanumeric()).filter(|word| !word.is_empty());
    let name = words.collect::<Vec<_>>().join("_");
    if name.starts_with(|c: char| c.is_ascii_alphabetic()) { name } else { format!("n{name}") }
}

/// A design's name is a module, a folder and a file, so it has to be legal as each.
pub(crate) fn check_module_name(name: &str) -> Result<()> {
    const LONGEST: usize = 64;
    let lower = name.to_lowercase();
    let numbered =
        |stem| lower.strip_prefix(stem).is_some_and(|n| n.parse::<u8>().is_ok_and(|n| n < 10));
    let (problem, help) = if name.len() > LONGEST {
        (format!("is longer than {LONGEST} characters"), "shorten it".to_owned())
    } else if spelled(name) != name {
        let rule = "use letters, digits and single underscores between them, a letter first";
        ("is not a plain identifier".into(), format!("{rule}: `{}`, say", spelled(name)))
    } else if is_reserved(name) {
        ("is a keyword of Verilog, SystemVerilog or C++".into(), format!("try `my_{name}`"))
    } else if listed("con prn aux nul", &lower) || numbered("com") || numbered("lpt") {
        ("cannot be a file's name on Windows".into(), format!("try `my_{name}`"))
    } else {
        return Ok(());
    };
    let shown: String = name.chars().take(LONGEST).flat_map(char::escape_debug).collect();
    Err(Error::input(format!("the name `{shown}` {problem}")).with_help(help))
}

/// The top's name and ports are the user's interface, so they are refused, never changed.
pub(crate) fn check_top(top: &Checked) -> Result<()> {
    let implicit = |name: &str| top.clocked && listed("clk rst rst_n", name);
    if implicit(&top.name) || top.port(&top.name).is_some() {
        let error = Error::input(format!("`{}` is also the name of one of its ports", top.name));
        return Err(error.with_help(format!("try `my_{}`", top.name)));
    }
    let bad = |name: &str| {
        spelled(name) != name || is_reserved(name) || listed(VERILATOR, name) || implicit(name)
    };
    match top.ports.iter().find(|port| bad(&port.name)) {
        Some(port) => Err(Error::input(format!("{:?} cannot be the name of a port", port.name))
            .with_help("use a plain identifier that is no keyword of Verilog or C++")),
        None => Ok(()),
    }
}

/// The identifiers of one scope.
#[derive(Default)]
pub(super) struct Names {
    /// For each identifier in use, the last suffix tried on it.
    taken: FxHashMap<String, usize>,
    /// The scope around this one, whose names it must not hide.
    outer: Option<Rc<Names>>,
}

impl Names {
    pub fn within(outer: &Rc<Names>) -> Self {
        Self { taken: FxHashMap::default(), outer: Some(outer.clone()) }
    }

    fn hides(&self, name: &str) -> bool {
        self.outer.as_ref().is_some_and(|outer| outer.taken.contains_key(name))
    }

    /// A legal identifier like `wish`, used by nothing else here.
    pub fn claim(&mut self, wish: &str) -> String {
        self.claim_any(&if is_keyword(wish) { format!("the_{wish}") } else { wish.to_owned() })
    }

    /// As [`claim`](Self::claim), for a part of an identifier, which may be a keyword.
    pub fn claim_any(&mut self, wish: &str) -> String {
        let base = Some(spelled(wish)).filter(|name| !self.hides(name));
        let base = base.unwrap_or_else(|| spelled(&format!("this_{wish}")));
        let mut name = base.clone();
        while self.taken.contains_key(&name)
            || self.hides(&name)
            || name != wish && is_keyword(&name)
        {
            let suffix = self.taken.entry(base.clone()).or_insert(1);
            *suffix += 1;
            name = format!("{base}_{suffix}");
        }
        self.taken.insert(name.clone(), 1);
        name
    }
}
