//! Names and sentences as C, SystemRDL and Python can hold them.

use crate::verilog::spelled;

/// The keywords of C99 and C++20, and the macros of the three headers that a driver includes.
const C: &str = "NULL alignas alignof and and_eq asm auto bitand bitor bool break case catch char \
    char16_t char32_t char8_t class co_await co_return co_yield compl concept const const_cast \
    consteval constexpr constinit continue decltype default delete do double dynamic_cast else \
    enum explicit export extern false float for friend goto if inline int linux long mutable \
    namespace new noexcept not not_eq nullptr offsetof operator or or_eq private protected public \
    register reinterpret_cast requires restrict return short signed sizeof static static_assert \
    static_cast struct switch template this thread_local throw true try typedef typeid typename \
    typeof uint32_t union unix unsigned using virtual void volatile wchar_t while xor xor_eq";

/// SystemRDL 2.0, section 4.4 and annex D.
const RDL: &str = "abstract accesstype addressingtype addrmap alias all alternate bit boolean \
    bothedge byte compact component componentwidth constraint default encode enum external false \
    field fullalign hw inside int internal level longint mem na negedge nonsticky number \
    onreadtype onwritetype posedge precedencetype property r rclr real ref reg regalign regfile \
    rset ruser rw rw1 shortint shortreal signal signed string struct sw this true type unsigned w \
    w1 wclr with within woclr woset wot wr wset wuser wzc wzs wzt";

const PYTHON: &str = "False None True and as assert async await break class continue def del elif \
    else except finally for from global if import in is lambda nonlocal not or pass raise return \
    try while with yield";

fn is_among(words: &str, name: &str) -> bool {
    words.split(' ').any(|word| word == name)
}

fn unless_among(words: &[&str], name: &str) -> String {
    let name = spelled(name);
    if words.iter().any(|words| is_among(words, &name)) { name + "_" } else { name }
}

/// A member of a struct.
pub(super) fn c_member(name: &str) -> String {
    unless_among(&[C], name)
}

/// A macro's name, from its parts.
pub(super) fn c_macro(parts: &[&str]) -> String {
    spelled(&parts.join("_")).to_uppercase()
}

/// `text` for the inside of a block comment. Two question marks could start a trigraph.
pub(super) fn c_comment(text: &str) -> String {
    let line = text.replace(char::is_control, " ").replace('?', "? ");
    line.replace("*/", "* /").replace("/*", "/ *").trim().to_owned()
}

pub(super) fn rdl_name(name: &str) -> String {
    let name = spelled(name);
    if is_among(RDL, &name) { format!("\\{name}") } else { name }
}

/// A string literal. SystemRDL's two preprocessors start at a backquote and at `<%`.
pub(super) fn rdl_string(text: &str) -> String {
    let line = text.replace(char::is_control, " ").replace('`', "").replace("<%", "< %");
    format!("\"{}\"", line.replace('\\', "/").replace('"', "\\\""))
}

/// An attribute of an object that already has those in `taken`.
pub(super) fn python_attribute(name: &str, taken: &str) -> String {
    unless_among(&[PYTHON, taken], name)
}
