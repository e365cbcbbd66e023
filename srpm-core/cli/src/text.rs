//! Prose that fits a terminal.

/// Breaks lines between words, and not within backticks, so that a command can be copied. What is
/// longer than `width` gets a line of its own.
pub fn wrap(text: &str, width: usize) -> Vec<String> {
    let mut lines: Vec<String> = Vec::new();
    let mut is_quoted = false;
    let words = text.split(|character: char| {
        is_quoted ^= character == '`';
        character.is_whitespace() && !is_quoted
    });
    for word in words.filter(|word| !word.is_empty()) {
        match lines.last_mut() {
            Some(line) if line.chars().count() + word.chars().count() < width => {
                line.extend([" ", word]);
            }
            _ => lines.push(word.to_owned()),
        }
    }
    lines
}
