//! Where the rows and cells of delimited text lie.
//!
//! The `csv` crates copy each cell, take a space before a quote as part of the value, and let an
//! unmatched quote swallow the rest of the file. Here a cell costs one offset, and a fault has a
//! line number.

use std::borrow::Cow;
use std::collections::HashMap;

use memchr::{memchr, memchr_iter, memchr2};

use crate::parallel::{CHUNK, checkpoint};

/// The most that a row holds, in the order that `files/cells.py` names.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Content {
    BareLine,
    EmptyCells,
    Words,
    /// A cell that may be a number or a date: it has a digit, and no word.
    Figures,
}

/// UTF-8 text of under 4 GiB, split at line feeds and a separator. A space as the separator
/// stands for any run of spaces.
pub struct Fields<Text> {
    text: Text,
    /// Where each cell starts, and then one past the text. A cell ends before the next starts.
    starts: Vec<u32>,
    /// The index in `starts` of each row's first cell, and then the number of cells.
    pub firsts: Vec<u32>,
    /// The line, from 1, on which each row begins, and then the line after the last.
    pub lines: Vec<u32>,
    pub contents: Vec<Content>,
    /// The first line on which a quote is not closed, or is followed by more of its cell.
    pub stray_quote: Option<u32>,
}

impl<Text: AsRef<[u8]>> Fields<Text> {
    /// Splitting stops once there are more than `max_cells` cells.
    pub fn new(text: Text, separator: u8, max_cells: usize) -> Self {
        let bytes = text.as_ref();
        let (mut starts, mut firsts, mut lines) = (Vec::new(), Vec::new(), Vec::new());
        let (mut contents, mut stray_quote) = (Vec::new(), None);
        let (mut at, mut line) = (0, 1);
        while at < bytes.len() && starts.len() <= max_cells {
            if firsts.len().is_multiple_of(CHUNK) {
                checkpoint();
            }
            firsts.push(starts.len() as u32);
            lines.push(line);
            let (row, row_line) = (at, line);
            let mut content = Content::EmptyCells;
            while starts.len() <= max_cells {
                let cell = scan(bytes, at, separator);
                if content < Content::Figures {
                    content = content.max(content_of(inner(&bytes[at..cell.end])));
                }
                if cell.stray_quote {
                    stray_quote = stray_quote.or(Some(row_line));
                }
                starts.push(at as u32);
                (at, line) = (cell.end + 1, line + cell.line_feeds);
                if bytes.get(cell.end) != Some(&separator) {
                    break;
                }
            }
            let bare = content == Content::EmptyCells && bytes[row..at - 1].trim_ascii().is_empty();
            contents.push(if bare { Content::BareLine } else { content });
            line += 1;
        }
        firsts.push(starts.len() as u32);
        starts.push(at as u32);
        lines.push(line);
        Self { text, starts, firsts, lines, contents, stray_quote }
    }

    pub fn width(&self, row: usize) -> usize {
        (self.firsts[row + 1] - self.firsts[row]) as usize
    }

    /// A cell without its spaces and outer quotes; empty beyond the end of its row.
    pub fn cell(&self, row: usize, column: usize) -> &[u8] {
        inner(self.raw(row, column))
    }

    /// The same as text, in which a doubled quote has become one.
    pub fn text(&self, row: usize, column: usize) -> Cow<'_, str> {
        let raw = self.raw(row, column);
        let text = String::from_utf8_lossy(inner(raw));
        let quoted = raw.trim_ascii_start().starts_with(b"\"");
        if quoted && text.contains('"') { text.replace("\"\"", "\"").into() } else { text }
    }

    /// Numbers the different values of `part` of a column's cells, in order of appearance.
    /// Returns the row in which each first stands.
    pub fn distinct(
        &self,
        column: usize,
        rows: &[u32],
        part: fn(&[u8]) -> &[u8],
        codes: &mut [u32],
    ) -> Vec<usize> {
        let (mut known, mut first_rows) = (HashMap::new(), Vec::new());
        let mut last = None;
        for (i, (&row, code)) in rows.iter().zip(codes).enumerate() {
            if i.is_multiple_of(CHUNK) {
                checkpoint();
            }
            let value = part(self.cell(row as usize, column));
            // Labels and days come in runs, which need no hashing.
            *code = match last {
                Some((same, code)) if same == value => code,
                _ => *known.entry(value).or_insert_with(|| {
                    first_rows.push(row as usize);
                    first_rows.len() as u32 - 1
                }),
            };
            last = Some((value, *code));
        }
        first_rows
    }

    fn raw(&self, row: usize, column: usize) -> &[u8] {
        if column >= self.width(row) {
            return &[];
        }
        let index = self.firsts[row] as usize + column;
        &self.text.as_ref()[self.starts[index] as usize..self.starts[index + 1] as usize - 1]
    }
}

struct Scanned {
    /// Where the separator or line feed after the cell is, or the length of the text.
    end: usize,
    line_feeds: u32,
    stray_quote: bool,
}

fn scan(bytes: &[u8], start: usize, separator: u8) -> Scanned {
    let past_spaces =
        |from: usize| from + bytes[from..].iter().take_while(|&&b| b == b' ' || b == b'\r').count();
    let first = past_spaces(start);
    let quoted = bytes.get(first) == Some(&b'"');
    let closed = quoted.then(|| past_closing_quote(bytes, first + 1)).flatten();
    let rest = closed.unwrap_or(first);
    let mut end = memchr2(separator, b'\n', &bytes[rest..]).map_or(bytes.len(), |i| rest + i);
    if separator == b' ' && bytes.get(past_spaces(end)).is_none_or(|&b| b == b'\n') {
        end = past_spaces(end);
    }
    Scanned {
        end,
        line_feeds: closed.map_or(0, |to| memchr_iter(b'\n', &bytes[first..to]).count() as u32),
        stray_quote: quoted && !bytes[rest..end].trim_ascii().is_empty(),
    }
}

fn past_closing_quote(bytes: &[u8], mut at: usize) -> Option<usize> {
    loop {
        at += memchr(b'"', &bytes[at..])? + 1;
        if bytes.get(at) != Some(&b'"') {
            return Some(at);
        }
        at += 1;
    }
}

fn inner(raw: &[u8]) -> &[u8] {
    match raw.trim_ascii() {
        [b'"', within @ .., b'"'] => within.trim_ascii(),
        bare => bare,
    }
}

fn content_of(cell: &[u8]) -> Content {
    // A word cannot hide in the usual date or number, which ends in a digit too.
    let figure = match cell {
        [] => return Content::EmptyCells,
        [first, ..] if first.is_ascii_alphabetic() => false,
        [b'-' | b'0'..=b'9', .., b'0'..=b'9'] => true,
        _ => {
            cell.iter().any(u8::is_ascii_digit)
                && !cell.windows(2).any(|pair| pair.iter().all(u8::is_ascii_alphabetic))
        }
    };
    if figure {
        Content::Figures
    } else if String::from_utf8_lossy(cell).trim().is_empty() {
        Content::EmptyCells
    } else {
        Content::Words
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    fn rows(grid: &Fields<&str>) -> Vec<Vec<String>> {
        let row = |i| (0..grid.width(i)).map(|j| grid.text(i, j).into_owned()).collect();
        (0..grid.contents.len()).map(row).collect()
    }

    #[test]
    fn quotes_spaces_and_line_numbers() {
        let grid = Fields::new("a, \"b,\"\"\n\" \r\n\n,\n1,\"2\"x", b',', 99);
        assert_eq!(rows(&grid), [vec!["a", "b,\""], vec![""], vec!["", ""], vec!["1", "\"2\"x"]]);
        assert_eq!(grid.lines, [1, 3, 4, 5, 6]);
        assert_eq!(
            grid.contents,
            [Content::Words, Content::BareLine, Content::EmptyCells, Content::Figures]
        );
        assert_eq!(grid.stray_quote, Some(5));
        let spaced = Fields::new("  1   \"a b\"  \n2 3 ", b' ', 99);
        assert_eq!(rows(&spaced), [["1", "a b"], ["2", "3"]]);
    }

    proptest! {
        #[test]
        fn any_text_is_split_with_no_line_lost(text in "[a1,\" \r\n]{0,30}", spaces: bool) {
            let grid = Fields::new(text.as_str(), if spaces { b' ' } else { b',' }, 99);
            prop_assert_eq!(rows(&grid).len(), grid.lines.len() - 1);
            prop_assert_eq!(grid.lines[grid.lines.len() - 1] as usize, text.lines().count() + 1);
        }
    }
}
