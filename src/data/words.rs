//! The words of a text.

use unicode_normalization::UnicodeNormalization;
use unicode_normalization::char::is_combining_mark;

/// `text` in lower case and composed, so that equal words have equal bytes.
pub(crate) fn folded(text: &str) -> String {
    text.to_lowercase().nfc().collect()
}

/// The longest runs of letters and digits, [`folded`].
pub(crate) fn words(text: &str) -> Vec<String> {
    let parts = |c: char| !c.is_alphanumeric() && !is_combining_mark(c);
    folded(text).split(parts).filter(|word| !word.is_empty()).map(str::to_owned).collect()
}

#[cfg(test)]
mod tests {
    #[test]
    fn case_and_composition_do_not_matter() {
        let words = super::words("Café, CAFE\u{301}! it's 4.2 हिन्दी");
        assert_eq!(words, ["café", "café", "it", "s", "4", "2", "हिन्दी"]);
    }
}
