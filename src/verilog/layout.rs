//! Lines: indenting, wrapping and comments.

const COLUMNS: usize = 100;

#[derive(Default)]
pub(super) struct Page {
    pub text: String,
    pub depth: usize,
    /// The kind of the last declaration, and where it ends.
    declaring: Option<(String, usize)>,
}

impl Page {
    /// Adds a statement, broken at its outermost commas and operators if it is long.
    pub fn line(&mut self, statement: &str) {
        let (mut rest, mut indent, mut nesting) = (statement, 2 * self.depth, 0);
        while let Some((end, inner)) = wrap(rest, COLUMNS.saturating_sub(indent), nesting) {
            self.raw(indent, &rest[..end]);
            (rest, indent, nesting) = (&rest[end + 1..], 2 * self.depth + 4, inner);
        }
        self.raw(indent, rest);
    }

    /// Whether `statement` takes one line here.
    pub fn fits(&self, statement: &str) -> bool {
        2 * self.depth + statement.len() <= COLUMNS
    }

    /// Adds `items` with commas between: on one or two lines if they fit, and otherwise a line each.
    pub fn list(&mut self, items: &[String]) {
        let halves = [items.len(), items.len().div_ceil(2)].map(|count| count.max(1));
        let fits =
            |count: &usize| items.chunks(*count).all(|row| self.fits(&(row.join(", ") + ",")));
        let rows: Vec<_> = items.chunks(halves.into_iter().find(fits).unwrap_or(1)).collect();
        for (i, row) in rows.iter().enumerate() {
            self.line(&(row.join(", ") + if i + 1 < rows.len() { "," } else { "" }));
        }
    }

    /// `head` and what `body` adds: on one line if that fits, and otherwise as a block.
    pub fn block(&mut self, head: &str, body: impl FnOnce(&mut Self)) {
        let mut inner = Self { depth: self.depth + 1, ..Self::default() };
        body(&mut inner);
        let joined = format!("{head} {}", inner.text.trim());
        if !joined.contains('\n') && self.fits(&joined) {
            return self.line(&joined);
        }
        self.line(&format!("{head} begin"));
        self.text.push_str(&inner.text);
        self.line("end");
    }

    /// Declares `name`. Neighbours of one `kind`, such as `reg [3:0] `, share a line.
    pub fn declare(&mut self, kind: &str, name: &str) {
        let follows =
            self.declaring.as_ref().is_some_and(|it| it.0 == kind && it.1 == self.text.len());
        let last = self.text.trim_end().rsplit('\n').next().unwrap_or_default();
        if follows && last.len() + name.len() + 2 <= COLUMNS {
            self.text.truncate(self.text.len() - ";\n".len());
            self.text.push_str(&format!(", {name};\n"));
        } else {
            self.line(&format!("{kind}{name};"));
        }
        self.declaring = Some((kind.to_owned(), self.text.len()));
    }

    pub fn open(&mut self, statement: &str) {
        self.line(statement);
        self.depth += 1;
    }

    pub fn close(&mut self, statement: &str) {
        self.depth -= 1;
        self.line(statement);
    }

    /// A blank line, unless there is one already or a comment, a list or a loop has just begun.
    pub fn gap(&mut self) {
        let last = self.text.trim_end_matches('\n').rsplit('\n').next().unwrap_or_default();
        let has_begun =
            last == ");" || last.contains(" begin : ") || last.trim_start().starts_with("//");
        if !self.text.ends_with("\n\n") && !has_begun {
            self.text.push('\n');
        }
    }

    pub fn comment(&mut self, text: &str) {
        for line in comment_lines(text, COLUMNS - 2 * self.depth) {
            self.raw(2 * self.depth, &line);
        }
    }

    /// A line of code with a remark from `column` on, or above it if that leaves no room.
    pub fn remarked(&mut self, code: &str, column: usize, remark: &str) {
        match &comment_lines(remark, COLUMNS.saturating_sub(2 * self.depth + column + 1))[..] {
            [line] => return self.raw(2 * self.depth, &format!("{code:column$} {line}")),
            _ => self.comment(remark),
        }
        self.raw(2 * self.depth, code);
    }

    fn raw(&mut self, indent: usize, line: &str) {
        self.text.extend(std::iter::repeat_n(' ', indent));
        self.text.push_str(line);
        self.text.push('\n');
    }
}

/// The space at which to break `text`, and the bracket depth there; `None` if it fits or cannot.
fn wrap(text: &str, room: usize, mut nesting: usize) -> Option<(usize, usize)> {
    if text.len() <= room {
        return None;
    }
    let bytes = text.as_bytes();
    let mut best: Option<(usize, usize, usize)> = None;
    for (i, &byte) in bytes.iter().enumerate() {
        if i > room && best.is_some() {
            break;
        }
        match byte {
            b'(' | b'{' | b'[' => nesting += 1,
            b')' | b'}' | b']' => nesting = nesting.saturating_sub(1),
            b' ' if i > 0 => {
                let rank = match (bytes[i - 1], &bytes[i + 1..]) {
                    (b',', _) | (_, [b':', ..]) => 0,
                    (_, [b'?' | b'|' | b'+' | b'-' | b'^', ..]) => 1,
                    (_, [b'&' | b'*', ..]) => 2,
                    (b'=' | b')', _) => 6,
                    _ => continue,
                };
                let cost = 3 * nesting + rank + if i < room / 3 { 6 } else { 0 };
                if best.is_none_or(|(least, ..)| cost <= least) {
                    best = Some((cost, i, nesting));
                }
            }
            _ => {}
        }
    }
    best.map(|(_, end, nesting)| (end, nesting))
}

/// `text` as `//` lines. It stays a comment: no line ends in a backslash or starts like a pragma.
fn comment_lines(text: &str, room: usize) -> Vec<String> {
    const PRAGMAS: [&str; 8] =
        ["verilator", "synopsys", "synthesis", "pragma", "cadence", "ambit", "altera", "slang"];
    let mut lines: Vec<String> = Vec::new();
    let words = text.split(|c: char| c.is_whitespace() || c.is_control());
    for word in words.filter(|word| !word.is_empty()) {
        let word = word.replace('\\', "/");
        match lines.last_mut() {
            Some(line) if line.len() + 1 + word.len() <= room => *line += &format!(" {word}"),
            _ if PRAGMAS.iter().any(|pragma| word.to_lowercase().starts_with(pragma)) => {
                lines.push(format!("// - {word}"));
            }
            _ => lines.push(format!("// {word}")),
        }
    }
    lines
}
