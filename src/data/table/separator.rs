//! Cutting a line into cells.

use smallvec::SmallVec;

/// A line's cells, without their quotes. Empty ones are kept.
pub(super) type Cells<'a> = SmallVec<[&'a str; 8]>;

/// In the order in which they are tried: a comma may be a decimal mark beside any other.
const MARKS: [u8; 4] = *b";\t|,";

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Separator {
    Mark(u8),
    /// Any run of white space.
    Space,
    /// Any mark or white space, as people type lists of whole numbers.
    Mixed,
}

impl Separator {
    /// Those that may part `line`, the likeliest first.
    pub fn candidates(line: &str) -> impl Iterator<Item = Self> {
        let unquoted = || line.trim().split('"').step_by(2);
        let parts = move |&mark: &u8| unquoted().any(|text| text.contains(char::from(mark)));
        MARKS.into_iter().filter(parts).map(Self::Mark).chain([Self::Space])
    }

    /// The separator that Excel's `sep=;` line declares.
    pub fn declared(line: &str) -> Option<Self> {
        let (word, rest) = line.trim_start_matches('"').split_at_checked(4)?;
        let mark = rest.bytes().next().filter(u8::is_ascii)?;
        word.eq_ignore_ascii_case("sep=").then_some(if mark == b' ' {
            Self::Space
        } else {
            Self::Mark(mark)
        })
    }

    pub fn cut(self, line: &str) -> Cells<'_> {
        fn bare(cell: &str) -> &str {
            cell.trim().trim_matches('"').trim()
        }
        // MATLAB ends a row with a semicolon.
        let line = if self == Self::Mark(b';') { line } else { line.trim_end_matches([' ', ';']) };
        let mut cells = Cells::new();
        if self == Self::Mixed {
            for part in line.split([',', ';', '|']).flat_map(|part| part.trim().split('\t')) {
                let words = part.split_whitespace().map(bare);
                cells.extend(words.chain(part.trim().is_empty().then_some("")));
            }
            return cells;
        }
        let (mut start, mut quoted) = (0, false);
        let mut push = |cell| {
            if self != Self::Space || !str::is_empty(cell) {
                cells.push(bare(cell));
            }
        };
        for (position, byte) in line.bytes().enumerate() {
            quoted ^= byte == b'"';
            let parts =
                self == Self::Mark(byte) || self == Self::Space && byte.is_ascii_whitespace();
            if parts && !quoted {
                push(&line[start..position]);
                start = position + 1;
            }
        }
        push(&line[start..]);
        cells
    }
}

/// Whether `line` has separators and quotes alone.
pub(super) fn has_only_empty_cells(line: &str) -> bool {
    line.bytes().all(|byte| byte.is_ascii_whitespace() || byte == b'"' || MARKS.contains(&byte))
}

/// The number of cells up to the last that is not empty.
pub(super) fn filled(cells: &[&str]) -> usize {
    cells.iter().rposition(|cell| !cell.is_empty()).map_or(0, |last| last + 1)
}

/// The number of empty cells at the start.
pub(super) fn margin(cells: &[&str]) -> usize {
    cells.iter().take_while(|cell| cell.is_empty()).count()
}
