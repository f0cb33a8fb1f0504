//! Tables of numbers as spreadsheets and scripts save them.
//!
//! Cells are parted by tabs, semicolons, bars, commas or spaces, and may be quoted. Blank rows,
//! `#` comments, and titles or headers above the numbers are passed over. A comma that parts no
//! cells is a decimal mark.

use std::path::Path;

use super::table::{Cell, MOST_CELLS, Table, too_large};
use super::text::Lines;
use crate::{Error, Result, progress};

/// The most lines of text above the numbers.
pub(super) const MOST_HEADINGS: usize = 20;

pub(super) fn read(path: &Path, lines: Lines) -> Result<Table> {
    let mut table = Table {
        path: path.to_owned(),
        columns: 0,
        cells: Vec::new(),
        flat: false,
        lines: Vec::new(),
    };
    scan(path, lines, &mut |row, line| {
        if table.cells.len() + row.len() > MOST_CELLS {
            return Err(too_large());
        }
        table.columns = row.len();
        table.cells.extend(row);
        table.lines.push(line);
        Ok(())
    })?;
    Ok(table)
}

/// Gives `visit` each row and its line. Some faults show only after the last row.
pub(super) fn scan(
    path: &Path,
    mut lines: Lines,
    visit: &mut dyn FnMut(&[Cell], u64) -> Result<()>,
) -> Result<()> {
    let at = |line: u64| format!("{}:{line}", path.display());
    let (mut cells, mut rows, mut columns) = (Vec::new(), 0_u64, 0);
    let (mut headings, mut marks) = (Vec::<Heading>::new(), Marks::default());
    let (mut declared, mut layout, mut number) = (None, None::<Layout>, 0);
    // The first row's line, if it looks like the header that pandas gives to unnamed columns.
    let mut numbered = None;
    while let Some(line) = lines.next()? {
        number += 1;
        if is_filler(line) {
            continue;
        }
        if layout.is_none() {
            if let Some(rest) = line.trim_start_matches('"').to_lowercase().strip_prefix("sep=") {
                declared = rest.chars().next();
                continue;
            }
            let guess = Layout::guess(line, declared);
            if let Some(heading) = Heading::of(line, &guess, number) {
                headings.push(heading);
                if headings.len() > MOST_HEADINGS {
                    break;
                }
                continue;
            }
            layout = Some(guess);
        }
        let Some(layout) = &layout else { continue };
        cells.clear();
        for cell in layout.row(line) {
            let (text, cell) = cell.map_err(|error| error.at(at(number)))?;
            marks.see(text, number);
            cells.push(cell);
        }
        let count = cells.len();
        rows += 1;
        if rows == 1 {
            columns = count;
            let counts = cells.iter().enumerate().all(|(j, &cell)| cell == Cell::Number(j as f64));
            numbered = counts.then_some(number);
        } else if count != columns {
            let error =
                Error::input(format!("row {rows} has {count} numbers, but row 1 has {columns}"));
            let help = "make the rows equally long; with decimal commas, part the cells with `;`";
            return Err(error.at(at(number)).with_help(help));
        }
        visit(&cells, number)?;
    }
    // A line with numbers in it that has the shape of the table's rows is a damaged row, not a title.
    let shape = layout.as_ref().map(|layout| (layout.separator, columns));
    let suspect = |heading: &&Heading| shape.is_none_or(|shape| heading.shape == shape);
    if let Some((line, error)) =
        headings.iter().filter(suspect).find_map(|h| Some((h.line, h.doubt.clone()?)))
    {
        return Err(error.at(at(line)));
    }
    let Some(layout) = layout else {
        return Err(Error::input("the file has no row of numbers")
            .with_help("check that this is the right file"));
    };
    marks.check(layout.separator).map_err(|(line, error)| error.at(at(line)))?;
    if let Some(last) = headings.last() {
        progress::note(format!(
            "{}: the text down to line {} is taken as a header",
            path.display(),
            last.line
        ));
    }
    if let Some(line) = numbered.filter(|_| headings.is_empty() && columns > 2 && rows > 1) {
        progress::note(format!(
            "warning: {} counts 0, 1, 2, ... and is read as data; from pandas, save with header=False",
            at(line)
        ));
    }
    Ok(())
}

/// Whether `line` is blank but for separators, or a comment. A spreadsheet's error values, such as
/// `#N/A` and `#DIV/0!`, also start with `#`.
pub(super) fn is_filler(line: &str) -> bool {
    let bare = line.trim_matches(|c: char| c.is_whitespace() || "\",;|\u{1a}".contains(c));
    let errors = ["#N/A", "#DIV/0", "#VALUE!", "#REF!", "#NUM!", "#NAME?", "#NULL!"];
    bare.is_empty() || bare.starts_with('#') && !errors.iter().any(|error| bare.starts_with(error))
}

/// How a row is cut into cells.
struct Layout {
    /// A space stands for any run of white space.
    separator: char,
    /// Empty columns to the left of the table.
    margin: usize,
}

impl Layout {
    fn guess(line: &str, declared: Option<char>) -> Self {
        let unquoted = || line.trim().split('"').step_by(2);
        let parts = |&separator: &char| unquoted().any(|text| text.contains(separator));
        let separator = declared.or([';', '\t', '|', ','].into_iter().find(parts)).unwrap_or(' ');
        let layout = Self { separator, margin: 0 };
        Self { margin: layout.cells(line).take_while(|cell| cell.is_empty()).count(), ..layout }
    }

    /// The cells of `line` without their quotes, up to the last that is not empty.
    fn cells<'a>(&self, line: &'a str) -> impl Iterator<Item = &'a str> + use<'a> {
        let (separator, mut quoted) = (self.separator, false);
        let parts = move |c: char| {
            quoted ^= c == '"';
            !quoted && (c == separator || separator == ' ' && c.is_ascii_whitespace())
        };
        let line = line.trim_end_matches(|c: char| c == separator || c.is_whitespace() || c == '"');
        let cells = line.split(parts).filter(move |cell| separator != ' ' || !cell.is_empty());
        cells.map(|cell| cell.trim().trim_matches('"').trim())
    }

    fn row<'a>(&self, line: &'a str) -> impl Iterator<Item = Result<(&'a str, Cell)>> + use<'a> {
        let margin = self.margin;
        self.cells(line).enumerate().filter_map(move |(index, text)| match index < margin {
            true if text.is_empty() => None,
            true => Some(Err(Error::input(format!(
                "column {} is empty in the first row only",
                index + 1
            ))
            .with_help("fill it in; from pandas, save with index=False and header=False"))),
            false => Some(parse(text, index).map(|cell| (text, cell))),
        })
    }
}

/// A line above the first row of numbers.
struct Heading {
    line: u64,
    /// Its separator and its number of cells.
    shape: (char, usize),
    /// If it has numbers too, what is wrong with it as a row.
    doubt: Option<Error>,
}

impl Heading {
    /// `None` if `line` starts like a row of numbers.
    fn of(text: &str, layout: &Layout, line: u64) -> Option<Self> {
        let cells = || layout.cells(text).enumerate().skip(layout.margin);
        let (index, first) = cells().next()?;
        let error = parse(first, index).err()?;
        let has_words = text.contains(|c: char| c.is_alphabetic() && !"eExX".contains(c));
        if !has_words && first.starts_with(|c: char| c.is_ascii_digit()) {
            return None;
        }
        let doubtful = first.starts_with(|c: char| c.is_ascii_digit() || "#-+.".contains(c))
            || cells().any(|(index, cell)| parse(cell, index).is_ok());
        Some(Self {
            line,
            shape: (layout.separator, cells().count()),
            doubt: doubtful.then_some(error),
        })
    }
}

/// The cell in column `index`.
fn parse(text: &str, index: usize) -> Result<Cell> {
    let fault = |cause: &str, help: &str| {
        let shown: String = text.chars().take(40).flat_map(char::escape_debug).collect();
        Error::input(format!("`{shown}` in column {} {cause}", index + 1)).with_help(help)
    };
    if text.is_empty() {
        return Err(
            Error::input(format!("column {} is empty", index + 1)).with_help("write 0, or nan")
        );
    }
    if let Some(digits) = text.strip_prefix("0x").or(text.strip_prefix("0X")) {
        let bits = u64::from_str_radix(digits, 16).ok().filter(|_| !digits.starts_with('+'));
        return bits
            .map(Cell::Pattern)
            .ok_or_else(|| fault("is not a bit pattern", "write up to 16 hexadecimal digits"));
    }
    let respelled = || text.replace(',', ".").replace('\u{2212}', "-").replace('∞', "inf").parse();
    match text.parse::<f64>().or_else(|_| respelled()) {
        Ok(number) if number.is_infinite() && text.contains(|c: char| c.is_ascii_digit()) => {
            Err(fault("is too large for a 64-bit float", "mend the value, or write inf"))
        }
        Ok(number) => Ok(Cell::Number(number)),
        Err(_) => Err(fault(
            "is not a number",
            "write numbers like -1.5, 2e-3 or 0x3c00, without units, row labels or thousands separators",
        )),
    }
}

/// The evidence on whether `.` and `,` are decimal marks or part thousands.
#[derive(Default)]
struct Marks {
    /// For `.` and for `,`: the first cell that has it, and its line.
    first: [Option<(String, u64)>; 2],
    /// Whether some cell has its mark where a thousands separator could not be.
    decimal: bool,
}

impl Marks {
    fn see(&mut self, text: &str, line: u64) {
        let Some((whole, fraction)) = text.split_once(['.', ',']) else { return };
        self.first[usize::from(text.contains(','))]
            .get_or_insert_with(|| (text.chars().take(40).collect(), line));
        let whole = whole.trim_start_matches(|c: char| !c.is_ascii_digit());
        let leads = (1..=3).contains(&whole.len()) && !whole.starts_with('0');
        self.decimal |=
            !(leads && fraction.len() == 3 && fraction.bytes().all(|b| b.is_ascii_digit()));
    }

    /// Semicolons go with decimal commas, and every other separator with points. The other mark
    /// needs evidence.
    fn check(&self, separator: char) -> Result<(), (u64, Error)> {
        let help = "save the numbers with one decimal mark and no thousands separators";
        match (&self.first, &self.first[usize::from(separator != ';')]) {
            ([Some((point, point_line)), Some((comma, line))], _) => {
                let cause = format!(
                    "`{comma}` has a comma, but `{point}` on line {point_line} has a point"
                );
                Err((*line, Error::input(cause).with_help(help)))
            }
            (_, Some((text, line))) if !self.decimal => {
                let cause = format!("`{text}` may have a decimal mark or a thousands separator");
                let help =
                    "remove the separators, or add a 0 to one fraction to show that it is one";
                Err((*line, Error::input(cause).with_help(help)))
            }
            _ => Ok(()),
        }
    }
}

#[cfg(test)]
mod tests {
    use std::io::Cursor;

    use super::*;

    fn table(text: &str) -> Result<Table> {
        Table::from_reader(Path::new("f"), Cursor::new(text.to_owned()))
    }

    #[test]
    fn every_way_of_saving_gives_the_same_table() {
        for text in [
            "1.5,-2,0x1f\n1000,0.25,inf\n",
            "\u{feff}x,y,z\r\n1.5, -2, 0X1F\r\n\r\n1E+03,.25,Inf\r\n,,\r\n",
            "Layer 1 weights;;\n\nx;y;z\n1,5;\u{2212}2;0x1f;\n1000;0,25;∞;\n",
            "sep=;\n1.5;-2;0x1f\n1000;0.25;inf",
            "# saved by numpy\n  1.5   -2  0x1f\n1e3 2.5e-1 +inf\n",
            "\"1,5\",\"-2\",\"0x1f\"\n\"1000\",\"0,25\",\"inf\"\n",
            "Weights, 2024\n\t\t\t\n\t1,5\t-2\t0x1f\n\t1000\t0,25\tinf\n",
        ] {
            let table = table(text).unwrap();
            let [a, b, d, e, f] = [1.5, -2.0, 1000.0, 0.25, f64::INFINITY].map(Cell::Number);
            assert_eq!(
                (table.columns, table.cells),
                (3, vec![a, b, Cell::Pattern(31), d, e, f]),
                "{text}"
            );
        }
    }

    #[test]
    fn faults_name_their_line_and_cause() {
        for (text, place, cause) in [
            ("a,b\n1,2\n\n3\n", "f:4", "row 2 has 1 numbers, but row 1 has 2"),
            ("1,2\n3,x\n", "f:2", "`x` in column 2"),
            ("1,,3\n", "f:1", "column 2 is empty"),
            ("l,2\n3,4\n", "f:1", "`l` in column 1"),
            ("1.2.3\n4\n", "f:1", "`1.2.3`"),
            ("1\n#N/A\n", "f:2", "`#N/A`"),
            ("cat,1,2\ndog,3,4\n", "f:1", "`cat`"),
            (",0,1\n0,5,6\n", "f:2", "first row only"),
            ("1,5;2\n1.234;3\n", "f:1", "`1.234` on line 2"),
            ("1\t2\n1,234\t3\n", "f:2", "thousands"),
            ("1e999\n", "f:1", "too large"),
            ("0x12345678123456789\n", "f:1", "bit pattern"),
            ("only words\n", "f", "no row of numbers"),
            ("", "f", "no row of numbers"),
        ] {
            let error = table(text).unwrap_err();
            assert!(
                error.message().contains(cause) && error.place() == Some(place),
                "{text}: {error}"
            );
        }
    }

    proptest::proptest! {
        #[test]
        fn any_text_gives_a_rectangle_or_an_error(text in "[0-9x,;.\"\t \n#e-]{0,40}") {
            if let Ok(table) = table(&text) {
                assert!(table.columns > 0 && table.cells.len() == table.lines.len() * table.columns);
            }
        }
    }
}
