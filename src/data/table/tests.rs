use std::io::Cursor;

use super::*;

fn reader() -> Reader {
    Reader::new("f", Dialect::default())
}

fn with(dialect: Dialect) -> Reader {
    Reader::new("f", dialect)
}

/// The rows as text, with `;` between them.
fn rows(reader: &Reader, text: &str) -> Result<String> {
    let mut rows = Vec::new();
    reader.each_in(Box::new(Cursor::new(text.to_owned())), |row| {
        rows.push(row.0.iter().map(Cell::to_string).collect::<Vec<_>>().join(","));
        Ok(())
    })?;
    Ok(rows.join(";"))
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
        ",a,b,c\n0,1.5,-2,0x1f\n1,1000,0.25,inf\n",
        ",0,1,2\ncat,1.5,-2,0x1f\ndog,1000,0.25,inf\n",
        "\t0\t1\t2\n7\t1.5\t-2\t0x1f\n3\t1000\t0.25\tinf\n",
        "\"\",\"V1\",\"V2\",\"V3\"\n\"1\",1.5,-2,0x1f\n\"2\",1000,0.25,Inf\n",
        ",Unnamed: 0,a,b,c\n0,0,1.5,-2,0x1f\n1,1,1000,0.25,inf\n",
        "1.5 -2 0x1f  # first\n/* two\nlines */ 1000 0.25 inf // second\n",
        "% MATLAB\nA = [1.5 -2 0x1f; % first\n  1000 0.25 Inf];\n",
        "1.5 -2 0x1f;\n1000 0.25 Inf;\n",
        "[[1.5, -2, 0x1f], [1000, 0.25, inf]]",
    ] {
        assert_eq!(rows(&reader(), text).unwrap(), "1.5,-2,0x1f;1000,0.25,inf", "{text}");
    }
}

#[test]
fn empty_cells_keep_their_places() {
    for text in ["1,\n,2\n3,4", "x,y\n1,\n,2\n3,4", "1\t\n\t2\n3\t4", ",0,1\n0,1,\n1,,2\n2,3,4"] {
        assert_eq!(rows(&reader(), text).unwrap(), "1,;,2;3,4", "{text}");
    }
    assert_eq!(rows(&reader(), "x,y\n1,\n2,").unwrap(), "1,;2,");
    assert_eq!(rows(&reader(), "x,y\n,1\n,2").unwrap(), ",1;,2");
    assert_eq!(rows(&reader().whole(), "3\t\t9\t1").unwrap(), "3,,9,1");
    assert_eq!(rows(&reader().whole().columns(Columns::Ragged), "3,,9 1").unwrap(), "3,,9,1");
}

#[test]
fn whole_numbers_are_read_as_people_type_them() {
    let typed = "sep=;\nMy words, 2026\nrequest;\n\"3.0\";\n;;\n# more\n0X1f\n1_000\nTrue\n\u{1a}";
    assert_eq!(rows(&reader().whole(), typed).unwrap(), "3;0x1f;1000;1");
    assert_eq!(rows(&reader().whole(), "1, 2 3\n4;5;6\n7 8 0b11").unwrap(), "1,2,3;4,5,6;7,8,0x3");
    let ragged = reader().whole().columns(Columns::Ragged);
    assert_eq!(rows(&ragged, "mode x y\n0 1 2\n1; 2,3; 4,5,6,7").unwrap(), "0,1,2;1,2,3,4,5,6,7");
}

#[test]
fn memory_files_are_read_in_their_base() {
    let list =
        |radix| with(Dialect { radix, ..Dialect::default() }).whole().columns(Columns::Expected(1));
    for (radix, text) in [
        (None, "// words\n0a 0b\nf_f\n"),
        (None, "@0\n0a\n@1 0b /* next */\n@2\nff\n"),
        (Some(Radix::Hexadecimal), "a\n0b\nFF"),
        (Some(Radix::Binary), "1010 0000_1011\n11111111"),
    ] {
        assert_eq!(rows(&list(radix), text).unwrap(), "0xa;0xb;0xff", "{text}");
    }
    assert_eq!(rows(&list(None), "0110\n0010").unwrap(), "110;10");
}

#[test]
fn the_user_settles_the_header_and_the_index() {
    let header =
        |header, insists| with(Dialect { header: Some(header), insists, ..Dialect::default() });
    assert_eq!(rows(&reader(), "0,1\n2,3").unwrap(), "0,1;2,3");
    assert_eq!(rows(&header(false, true), "0,1\n2,3").unwrap(), "0,1;2,3");
    assert!(rows(&header(false, true), "x,y\n2,3").is_err());
    for text in ["0,1\n2,3", "x,y\n2,3", "Title\n0,1\n2,3", "x,2024\n2,3"] {
        assert_eq!(rows(&header(true, false), text).unwrap(), "2,3", "{text}");
    }
    assert_eq!(rows(&header(true, true), "7,8\n2,3").unwrap(), "2,3");
    assert_eq!(rows(&header(true, false), "7,8\n2,3").unwrap(), "7,8;2,3");
    let indexed = with(Dialect { index: Some(true), ..Dialect::default() });
    assert_eq!(rows(&indexed, "id,x,y\ncat,1,2\n7,3,4").unwrap(), "1,2;3,4");
}

#[test]
fn faults_name_their_line_and_cause() {
    for (text, place, cause) in [
        ("a,b\n1,2\n\n3\n", "f:4", "row 2 has 1 numbers, but row 1 has 2"),
        ("1,2\n3,4,5\n", "f:2", "row 2 has 3 numbers"),
        ("1,2\n3,x\n", "f:2", "column 2: `x`"),
        ("l,2\n3,4\n", "f:1", "column 1: `l`"),
        ("NA,NA\n3,4\n", "f:1", "`NA`"),
        ("1.2.3\n4\n", "f:1", "`1.2.3`"),
        ("aa:bb:cc:00:00:01\n4\n", "f:1", "`aa:bb"),
        ("1\n#N/A\n", "f:2", "`#N/A`"),
        ("1 2\n3 #DIV/0!\n", "f:2", "`#DIV/0!`"),
        ("1\n50 %\n", "f:2", "row 2"),
        ("cat,1,2\ndog,3,4\n", "f:1", "`cat`"),
        ("1,5;2\n1.234;3\n", "f:1", "`1.234` on line 2"),
        ("1\t2\n1,234\t3\n", "f:2", "thousands"),
        ("1e999\n", "f:1", "too large"),
        ("only words\n", "f", "no row of numbers"),
        ("", "f", "no row of numbers"),
        ("@0 1f\n@8 2f\n", "f:2", "not the next address"),
        ("@0 0110\n", "f:1", "$readmemb or for $readmemh"),
    ] {
        let error = rows(&reader(), text).unwrap_err();
        assert!(error.message().contains(cause) && error.place() == Some(place), "{text}: {error}");
    }
    for text in ["#\nff\n1", "1\nword", "1\n1,024", "1\n1.000"] {
        assert_eq!(rows(&reader().whole(), text).unwrap_err().place(), Some("f:2"), "{text}");
    }
}

#[test]
fn a_number_fits_its_bits_exactly() {
    let bits = |text, width, signed| Cell::parse(text, Radix::Decimal)?.bits(width, signed);
    for (text, width, signed, value) in [
        ("-128", 8, true, 0x80),
        ("0xff", 8, true, 0xff),
        ("-0x1", 8, true, 0xff),
        ("3.000000000000000000e+00", 2, false, 3),
        ("18446744073709551615.0", 64, false, u64::MAX.into()),
        ("-18446744073709551616", 65, true, 1 << 64),
        ("-1", 128, true, u128::MAX),
        ("0x1_0000_0000_0000_0000", 65, false, 1 << 64),
    ] {
        assert_eq!(bits(text, width, signed).unwrap(), Bits::new(width, value), "{text}");
    }
    for (text, width, signed) in [
        ("128", 8, true),
        ("-129", 8, true),
        ("-1", 8, false),
        ("1.5", 8, false),
        ("nan", 8, false),
        ("", 8, false),
        ("1.152921504606846976e+18", 64, false),
        ("18446744073709551616", 65, true),
    ] {
        assert!(bits(text, width, signed).is_err(), "{text}");
    }
}

proptest::proptest! {
    #[test]
    fn any_text_gives_a_rectangle_or_an_error(
        text in "[0-9x,;.\"\t \n#e@/*%\\[\\]-]{0,40}",
        header: Option<bool>,
        index: Option<bool>,
        is_whole: bool,
    ) {
        let reader = Reader { is_whole, ..with(Dialect { header, index, insists: true, radix: None }) };
        if let Ok(table) = reader.read_from(Box::new(Cursor::new(text))) {
            assert!(table.columns > 0 && table.cells.len() == table.lines.len() * table.columns);
        }
    }
}
