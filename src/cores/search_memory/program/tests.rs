use super::super::tests::play;
use super::page::{COUNT, VERDICT, X, Y};
use super::retrieval::Compiler;
use super::{Field, Flag, Instruction, Op, Operand, Program, Query, Relation, SearchMemory};
use crate::Random;

/// The bytes of every cell, `count` from column `col`.
fn read_out(program: &mut Program, col: usize, count: usize) {
    program.bits(Op::C, &[]);
    program.push(Instruction { col, count, ..Instruction::new(Op::Out) }.with(Flag::All));
}

fn nine_bit_image(pairs: &[(u32, u32)], stale: u32) -> Vec<u32> {
    let byte = |(a, b): (u32, u32), part: u32| {
        stale << 6 | (a >> (3 * part) & 7) << 3 | b >> (3 * part) & 7
    };
    pairs.iter().flat_map(|&pair| [2, 1, 0].map(|part| byte(pair, part))).collect()
}

fn check_sums(pairs: &[(u32, u32)], bytes: &[(usize, usize, u32)]) {
    assert_eq!(bytes.len(), 3 * pairs.len());
    for (&(a, b), word) in pairs.iter().zip(bytes.chunks(3)) {
        let (top, low) = (word[0].2, word.iter().fold(0, |sum, byte| sum << 3 | byte.2 & 7));
        assert_eq!((top >> 7) << 9 | low, a + b, "{a} + {b}");
        let signed = |n: u32| n as i32 - 2 * (n & 256) as i32;
        assert_eq!(
            top >> 7 != top >> 6 & 1,
            !(-256..256).contains(&(signed(a) + signed(b))),
            "{a} + {b}"
        );
    }
}

fn adder() -> Program {
    let mut program = Program::default();
    program.add_nine_bits(0);
    assert_eq!(program.instructions().len(), 64);
    read_out(&mut program, 0, 3);
    program
}

#[test]
fn the_repaired_adder_is_right_for_all_pairs_of_nine_bits() {
    let (mut bank, program) =
        (SearchMemory::builder().cells(512).depth(3).build().unwrap().model(), adder());
    for a in 0..512 {
        let pairs: Vec<_> = (0..512).map(|b| (a, b)).collect();
        bank.load(nine_bit_image(&pairs, a % 4));
        check_sums(&pairs, &bank.run(&program).pop().unwrap().bytes);
    }
}

#[test]
fn the_hardware_adds_in_64_clocks() {
    let core = SearchMemory::builder().cells(8).depth(3).build().unwrap();
    let pairs =
        [(255, 1), (300, 300), (1, 0), (511, 511), (511, 1), (256, 256), (0, 0), (170, 341)];
    let (replies, log) = play(&core, &nine_bit_image(&pairs, 3), &adder());
    check_sums(&pairs, &replies[65].bytes);
    let responses = log.all("rsp").unwrap();
    assert_eq!(responses[64].cycle() - responses[0].cycle(), 64);
}

/// Every pair of a number of 4 bits and one of 3, as the first two columns of words with a spare one.
/// The bits around them are set.
fn all_pairs() -> (SearchMemory, Vec<u32>) {
    let words = (0..128).flat_map(|pair| [0xf0 | pair >> 3, 0xf8 | pair & 7, 0xff]);
    (SearchMemory::builder().cells(128).depth(3).build().unwrap(), words.collect())
}

/// A field at `col`, and its value in each word of `image`.
fn numbers(image: &[u32], col: usize, bits: usize, signed: bool) -> (Field, Vec<i64>) {
    let value = |word: &[u32]| {
        let low = i64::from(word[col]) % (1 << bits);
        if signed && low >> (bits - 1) == 1 { low - (1 << bits) } else { low }
    };
    let field = if signed { Field::signed(col, bits) } else { Field::unsigned(col, bits) };
    (field.unwrap(), image.chunks(3).map(value).collect())
}

/// The second column with and without a sign, and constants in and beyond the range of the first.
fn right_sides(image: &[u32]) -> Vec<(Operand, Vec<i64>)> {
    let fields = [false, true].map(|signed| numbers(image, 1, 3, signed));
    let constants = [i64::MIN, -9, -8, -1, 0, 5, 7, 8, 15, 16, i64::MAX];
    let fields = fields.into_iter().map(|(field, values)| (field.into(), values));
    fields.chain(constants.map(|value| (value.into(), vec![value; 128]))).collect()
}

#[test]
fn comparisons_equal_those_of_whole_numbers() {
    let (core, image) = all_pairs();
    let mut bank = core.model();
    bank.load(image.clone());
    let relations = [
        (Relation::Equal, i64::eq as fn(&i64, &i64) -> bool),
        (Relation::NotEqual, i64::ne),
        (Relation::Less, i64::lt),
        (Relation::LessOrEqual, i64::le),
        (Relation::Greater, i64::gt),
        (Relation::GreaterOrEqual, i64::ge),
    ];
    for (left, a) in [false, true].map(|signed| numbers(&image, 0, 4, signed)) {
        for (right, b) in right_sides(&image).into_iter().chain([(left.into(), a.clone())]) {
            for (relation, holds) in relations {
                let mut program = Program::default();
                program.compare(left, relation, right.clone());
                let expected: Vec<usize> = (0..128).filter(|&i| holds(&a[i], &b[i])).collect();
                assert_eq!(bank.run(&program).pop().unwrap().matched, expected, "{relation:?}");
            }
        }
    }
}

#[test]
fn sums_wrap_and_leave_the_other_bits_alone() {
    let (core, image) = all_pairs();
    let (sum, a) = numbers(&image, 0, 4, false);
    for (addend, b) in right_sides(&image) {
        let (mut bank, mut program) = (core.model(), Program::default());
        program.add(sum, addend, 2).unwrap();
        read_out(&mut program, 0, 3);
        bank.load(image.clone());
        let expected = (0..128).flat_map(|i| {
            let total = (a[i] + b[i].rem_euclid(16)) as u32;
            [0xf0 | total & 15, image[3 * i + 1], 0xfe | total >> 4]
        });
        assert!(bank.run(&program).pop().unwrap().bytes.iter().map(|byte| byte.2).eq(expected));
    }
    let other = Field::signed(1, 16).unwrap();
    for (addend, carry) in [(sum, 3), (other, 0), (other, 2)] {
        assert!(Program::default().add(sum, addend, carry).is_err());
    }
    assert!(Field::unsigned(0, 0).is_err() && Field::signed(usize::MAX, 9).is_err());
}

#[test]
fn the_hardware_adds_and_compares_fields_of_several_columns() {
    let core = SearchMemory::builder().cells(4).depth(7).build().unwrap();
    let words = [(65_535, 1), (65_535, 0), (-8_000_000, -300), (70_000, -4_464_i16)];
    let word = |(a, b): (i32, i16)| [&a.to_le_bytes()[..3], &b.to_le_bytes(), &[0; 2]].concat();
    let image: Vec<u32> = words.into_iter().flat_map(word).map(u32::from).collect();
    let (sum, mut program) = (Field::signed(0, 24).unwrap(), Program::default());
    program.add(sum, Field::signed(3, 16).unwrap(), 5).unwrap();
    program.compare(sum, Relation::Equal, 65_536);
    assert_eq!(play(&core, &image, &program).0.pop().unwrap().matched, [0, 3]);
}

#[test]
fn proximity_gives_the_table_of_figure_17() {
    let core = SearchMemory::builder().cells(5).depth(25).build().unwrap();
    let text = [
        "A great song is better than a good song; a good ditty is worse.",
        "A good play with a good song is great.",
    ];
    let page = &core.pages(&text, "a is with").unwrap()[0];
    let atoms =
        page.cells.iter().map(|cell| cell.atoms.iter().map(|(word, at)| format!("{word} {at}")));
    let atoms: Vec<String> = atoms.map(|cell| cell.collect::<Vec<_>>().join(", ")).collect();
    let rows = ["great 2, song 3, better 5", "than 1, good 3, song 4", "good 1, ditty 2, worse 4"];
    assert_eq!(atoms, [&rows[..], &["good 2, play 3", "good 1, song 2, great 4"]].concat());

    let mut compiler = Compiler::new(page);
    compiler.transfer_positions("good", "song");
    compiler.test_limit(2, 6);
    read_out(&mut compiler.program, 0, Y + 1);
    let within = compiler.program.instructions().len() - 1;
    compiler.take_from_above(6);
    compiler.test_limit(2, 6);
    read_out(&mut compiler.program, 0, Y + 1);
    let (replies, _) = play(&core, &page.image(), &compiler.program);
    let table = |reply: usize, cols: &[usize]| -> Vec<Vec<u32>> {
        let rows = replies[reply].bytes.chunks(Y + 1);
        rows.map(|row| cols.iter().map(|&col| row[col].2).collect()).collect()
    };
    assert_eq!(
        table(within, &[COUNT, X, Y, VERDICT]),
        [
            [5, 0, 3, 0b10100],
            [5, 3, 4, 0b00001],
            [4, 1, 0, 0b01000],
            [5, 2, 0, 0b01000],
            [4, 1, 2, 0b00001]
        ]
    );
    let above = table(replies.len() - 1, &[X, Y, VERDICT]);
    assert_eq!(
        [1, 2, 4].map(|row| &above[row][..]),
        [[8, 3, 0b00010], [6, 4, 0b00001], [6, 0, 0b01010]]
    );
    // The source forces a miss in a document's first row. Here its second word is simply absent.
    assert_eq!([0, 3].map(|row| above[row][2] & 0b01001), [0b01000; 2]);
}

/// What a query means, on a list of words in which `x` is the stop word.
fn holds(query: &Query, words: &[&str]) -> bool {
    let places = |word: &str| (0..words.len()).filter(|&i| words[i] == word).collect::<Vec<_>>();
    match query {
        Query::Phrase(own) => {
            let stored: Vec<&str> = words.iter().copied().filter(|&word| word != "x").collect();
            stored.windows(own.len()).any(|window| window == own)
        }
        Query::Near(a, b, limit) => places(a)
            .iter()
            .any(|i| places(b).iter().any(|j| (1..=*limit).contains(&i.abs_diff(*j)))),
        Query::Not(inner) => !holds(inner, words),
        Query::All(parts) => parts.iter().all(|part| holds(part, words)),
        Query::Any(parts) => parts.iter().any(|part| holds(part, words)),
    }
}

/// How often a query occurs in such a list.
fn occurrences(query: &Query, words: &[&str]) -> usize {
    match query {
        Query::Phrase(own) => {
            let stored: Vec<&str> = words.iter().copied().filter(|&word| word != "x").collect();
            stored.windows(own.len()).filter(|window| window == own).count()
        }
        Query::Near(a, b, limit) => {
            let pairs =
                (0..words.len()).flat_map(|j| (j.saturating_sub(*limit)..j).map(move |i| (i, j)));
            pairs
                .filter(|&(i, j)| [words[i], words[j]] == [a, b] || [words[j], words[i]] == [a, b])
                .count()
        }
        Query::All(parts) if parts.len() == 1 => occurrences(&parts[0], words),
        Query::Any(parts) => parts.iter().map(|part| occurrences(part, words)).sum(),
        _ => holds(query, words).into(),
    }
}

#[test]
fn scores_count_each_occurrence_and_stop_at_the_greatest() {
    let core = SearchMemory::builder().cells(40).depth(25).build().unwrap();
    let (mut random, vocabulary) = (Random::new(2), ["a", "b", "c", "d", "x"]);
    let documents: Vec<Vec<&str>> =
        (0..8).map(|i| (0..5 * i).map(|_| *random.pick(&vocabulary)).collect()).collect();
    let texts: Vec<String> = documents.iter().map(|words| words.join(" ")).collect();
    let pages = core.pages(&texts, "x").unwrap();
    for list in [
        "a=1, \"b c\"=20, \"d d\"=300",
        "a NEAR/3 b=1, c NEAR/4 c=100",
        "a OR (b OR c AND d)=3, NOT a=1000",
        "a=20000, b=1",
    ] {
        let items = super::weighted(list, &["x".into()]).unwrap();
        let expected = documents.iter().map(|words| {
            let each = items
                .iter()
                .map(|(query, weight)| usize::from(*weight) * occurrences(query, words));
            each.sum::<usize>().min(65_535) as u32
        });
        let bytes = pages.iter().flat_map(|page| {
            let mut bank = core.model();
            bank.load(page.image());
            bank.run(&page.score_occurrences(list, 0).unwrap()).pop().unwrap().bytes
        });
        let bytes: Vec<u32> = bytes.map(|byte| byte.2).collect();
        let scores: Vec<u32> = bytes.chunks(2).map(|pair| pair[0] | pair[1] << 8).collect();
        assert_eq!(scores, expected.collect::<Vec<_>>(), "{list}");
    }
}

#[test]
fn queries_over_random_documents_equal_a_plain_search() {
    let core = SearchMemory::builder().cells(24).depth(25).build().unwrap();
    let (mut random, vocabulary) = (Random::new(1), ["a", "b", "c", "d", "e", "f", "g", "x", "x"]);
    let mut documents: Vec<Vec<&str>> = (0..30)
        .map(|_| (0..random.below(18)).map(|_| *random.pick(&vocabulary)).collect())
        .collect();
    documents
        .extend([99, 100, 400].map(|gap| [vec!["c", "a"], vec!["x"; gap], vec!["b"]].concat()));
    let texts: Vec<String> = documents.iter().map(|words| words.join(" ")).collect();
    let pages = core.pages(&texts, "x").unwrap();
    let outputs = |program: &dyn Fn(&super::Page) -> Program| {
        let each = pages.iter().flat_map(|page| {
            let mut bank = core.model();
            bank.load(page.image());
            let bytes = bank.run(&program(page)).pop().unwrap().bytes;
            bytes.into_iter().map(|(cell, _, byte)| (page.document(cell).unwrap(), byte))
        });
        each.collect::<Vec<_>>()
    };
    let truth = |text: &str, document: usize| {
        holds(&Query::parse(text, &["x".into()]).unwrap(), &documents[document])
    };
    for text in [
        "a AND NOT (b OR c AND NOT d) OR unknown",
        "not g",
        "\"a x b\" or \"c c\" or \"d e f\"",
        "a NEAR/1 b",
        "d near/5 e AND NOT \"d e\"",
        "c NEAR/3 c",
        "b NEAR/100 a",
    ] {
        let found: Vec<usize> =
            outputs(&|page| page.query(text).unwrap()).iter().map(|byte| byte.0).collect();
        assert_eq!(
            found,
            (0..texts.len()).filter(|&i| truth(text, i)).collect::<Vec<_>>(),
            "{text}"
        );
        assert!(!found.is_empty() && found.len() < texts.len(), "{text}");
    }
    let score = |i| {
        300 * u32::from(truth("a", i))
            + 7 * u32::from(truth("b NEAR/2 c", i))
            + u32::from(truth("d", i))
    };
    let scores = outputs(&|page| page.score("a=300, b NEAR/2 c=7, d=1", 8).unwrap());
    let scores = scores.chunks(2).map(|pair| (pair[0].0, pair[0].1 | pair[1].1 << 8));
    assert!(scores.eq((0..texts.len()).map(|i| (i, score(i))).filter(|scored| scored.1 >= 8)));
}

proptest::proptest! {
    #[test]
    fn any_text_gives_a_query_or_an_error(text in "(a|é|\u{a0}| |\"|“|\\(|\\)|NOT |AND |OR |NEAR/2 |-){0,12}") {
        match Query::parse(&text, &[]) {
            Ok(query) => assert!(matches!(query, Query::Any(ways) if !ways.is_empty())),
            Err(error) => assert!(error.message().starts_with("the query: ")),
        }
    }
}
