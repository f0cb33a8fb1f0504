use super::super::tests::play;
use super::page::{COUNT, VERDICT, X, Y};
use super::retrieval::Compiler;
use super::{Flag, Instruction, Op, Program, Query, SearchMemory};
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
