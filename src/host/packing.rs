//! Packing a beat's fields into as few words as will hold them.

use std::cmp::Reverse;

use super::WORD;

/// The most placements that one search tries. First fit, which comes first, is seldom beaten.
const MOST_TRIES: usize = 10_000;

/// A field, or 32 bits of a wider one, at its place in a word.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Piece {
    pub field: usize,
    /// It starts at bit `32 * part` of the field.
    pub part: usize,
    /// Its lowest bit in the word.
    pub low: usize,
    pub width: usize,
}

/// The pieces of each word, in the order of the fields as far as that costs no word. A beat
/// without bits still takes one.
pub(super) fn pack(widths: &[usize]) -> Vec<Vec<Piece>> {
    let cut = |(field, &width): (usize, &usize)| {
        let piece = move |part| Piece { field, part, low: 0, width: WORD.min(width - part * WORD) };
        (0..width.div_ceil(WORD)).map(piece)
    };
    let pieces: Vec<Piece> = widths.iter().enumerate().flat_map(cut).collect();
    let mut words = in_order(&pieces);
    let (whole, mut narrow): (Vec<Piece>, _) = pieces.iter().partition(|it| it.width == WORD);
    narrow.sort_by_key(|piece| Reverse(piece.width));
    while used(&pieces) <= WORD * (words.len() - 1) && words.len() > whole.len() + 1 {
        let (mut fewer, mut tries) = (vec![Vec::new(); words.len() - 1 - whole.len()], MOST_TRIES);
        if !place(&narrow, &mut fewer, &mut tries) {
            break;
        }
        fewer.retain(|word| !word.is_empty());
        words = whole.iter().map(|&piece| vec![piece]).chain(fewer).collect();
    }
    let order = |piece: &Piece| (piece.field, piece.part);
    for word in &mut words {
        word.sort_by_key(order);
        (1..word.len()).for_each(|i| word[i].low = word[i - 1].low + word[i - 1].width);
    }
    words.sort_by_key(|word| word.last().map(order));
    words
}

/// The bits that `pieces` take.
pub(super) fn used(pieces: &[Piece]) -> usize {
    pieces.iter().map(|piece| piece.width).sum()
}

fn in_order(pieces: &[Piece]) -> Vec<Vec<Piece>> {
    let mut words = vec![Vec::new()];
    for &piece in pieces {
        match words.last_mut() {
            Some(word) if used(word) + piece.width <= WORD => word.push(piece),
            _ => words.push(vec![piece]),
        }
    }
    words
}

/// Whether it found room for all `pieces` in `words`.
fn place(pieces: &[Piece], words: &mut [Vec<Piece>], tries: &mut usize) -> bool {
    let [piece, rest @ ..] = pieces else { return true };
    let mut is_tried = [false; WORD + 1];
    for word in 0..words.len() {
        // Words that are equally full are alike to the pieces that remain.
        let fill = used(&words[word]);
        if fill + piece.width > WORD || std::mem::replace(&mut is_tried[fill], true) || *tries == 0
        {
            continue;
        }
        *tries -= 1;
        words[word].push(*piece);
        if place(rest, words, tries) {
            return true;
        }
        words[word].pop();
    }
    false
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn fields_take_the_fewest_words() {
        assert_eq!(pack(&[]), [Vec::new()]);
        assert_eq!(pack(&[8, 1, 0, 1]).len(), 1);
        assert_eq!(pack(&[16, 256, 5, 1]).len(), 9);
        assert_eq!(pack(&[17, 17, 17]).len(), 3);
        // First fit, with the widest first, takes three.
        assert_eq!(pack(&[13, 13, 10, 10, 9, 9]).len(), 2);
    }

    proptest::proptest! {
        #[test]
        fn every_bit_has_a_place_of_its_own(widths in proptest::collection::vec(0..80usize, 0..12)) {
            let mut placed = vec![0; widths.len()];
            for word in pack(&widths) {
                let mut end = 0;
                for piece in word {
                    assert_eq!(piece.low, end);
                    assert!(piece.width == WORD || WORD * piece.part + piece.width == widths[piece.field]);
                    (end, placed[piece.field]) = (end + piece.width, placed[piece.field] + piece.width);
                }
                assert!(end <= WORD);
            }
            assert_eq!(placed, widths);
        }
    }
}
