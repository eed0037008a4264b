//! Headings, paragraphs and tables, which read the same in a terminal and in the report.

use std::io::{self, Write};

use maud::{Markup, html};
use unicode_width::UnicodeWidthStr;

use crate::net::TransitionId;
use crate::{Interval, Time};

/// A longer cell sticks out, so that it does not push a whole column away.
const MAX_COLUMN: usize = 48;

#[derive(Clone)]
pub(crate) struct Row {
    /// The transition that the row is about.
    subject: Option<TransitionId>,
    cells: Vec<String>,
}

pub(crate) fn row(subject: impl Into<Option<TransitionId>>, cells: impl Into<Vec<String>>) -> Row {
    Row { subject: subject.into(), cells: cells.into() }
}

#[derive(Clone)]
enum Block {
    Heading(String),
    Text(String),
    /// A line of text, and what stands for it in HTML.
    Either(String, Page),
    Table(Vec<String>, Vec<Row>),
}

#[derive(Clone, Default)]
pub(crate) struct Page(Vec<Block>);

impl Page {
    pub(crate) fn heading(&mut self, text: impl Into<String>) -> &mut Self {
        self.0.push(Block::Heading(text.into()));
        self
    }

    pub(crate) fn text(&mut self, text: impl Into<String>) -> &mut Self {
        self.0.push(Block::Text(text.into()));
        self
    }

    /// A table, unless it has no rows. With no header it is a plain list of aligned columns.
    pub(crate) fn table(
        &mut self,
        header: &[&str],
        rows: impl IntoIterator<Item = Row>,
    ) -> &mut Self {
        let rows: Vec<Row> = rows.into_iter().collect();
        self.0.extend(
            (!rows.is_empty()).then(|| {
                Block::Table(header.iter().map(|&title| title.to_owned()).collect(), rows)
            }),
        );
        self
    }

    /// The same table, without the columns in which every cell is empty.
    pub(crate) fn filled_columns(
        &mut self,
        header: &[&str],
        rows: impl IntoIterator<Item = Row>,
    ) -> &mut Self {
        let mut rows: Vec<Row> = rows.into_iter().collect();
        let mut header = header.to_vec();
        for column in (0..header.len()).rev() {
            if rows.iter().all(|row| row.cells[column].is_empty()) {
                header.remove(column);
                rows.iter_mut().for_each(|row| drop(row.cells.remove(column)));
            }
        }
        self.table(&header, rows)
    }

    /// A line in a terminal, for which HTML has something easier to read.
    pub(crate) fn text_or(&mut self, text: String, in_html: Self) -> &mut Self {
        self.0.push(Block::Either(text, in_html));
        self
    }

    /// Changes every sentence, and gives this title to the columns that have none.
    pub(crate) fn reworded(mut self, change: fn(&str) -> String, title: &str) -> Self {
        for block in &mut self.0 {
            match block {
                Block::Text(text) => *text = change(text),
                Block::Table(header, _) => header
                    .iter_mut()
                    .filter(|own| own.is_empty())
                    .for_each(|own| title.clone_into(own)),
                Block::Heading(_) | Block::Either(..) => {}
            }
        }
        self
    }

    pub(crate) fn followed_by(mut self, other: Self) -> Self {
        self.0.extend(other.0);
        self
    }

    pub(crate) fn write(&self, out: &mut dyn Write) -> io::Result<()> {
        for (index, block) in self.0.iter().enumerate() {
            match (index.checked_sub(1).map(|before| &self.0[before]), block) {
                (None | Some(Block::Heading(_)), _)
                | (Some(Block::Text(_) | Block::Either(..)), Block::Text(_) | Block::Either(..)) => {
                }
                _ => writeln!(out)?,
            }
            match block {
                Block::Heading(text) => writeln!(out, "{text}:")?,
                Block::Text(text) | Block::Either(text, _) => writeln!(out, "{text}")?,
                Block::Table(header, rows) => {
                    write_table(out, header, rows.iter().map(|row| &row.cells))?
                }
            }
        }
        Ok(())
    }

    pub(crate) fn to_text(&self) -> String {
        let mut text = Vec::new();
        // Writing to memory cannot fail.
        _ = self.write(&mut text);
        String::from_utf8_lossy(&text).into_owned()
    }

    /// The page in HTML, with at most `most` rows in each table.
    pub(crate) fn to_html(&self, most: usize) -> Markup {
        html! {
            @for block in &self.0 {
                @match block {
                    Block::Heading(text) => h3 { (text) },
                    Block::Text(text) => p { (prose(text)) },
                    Block::Either(_, page) => (page.to_html(most)),
                    Block::Table(header, rows) => {
                        div.scroll { table {
                            @if !header.is_empty() { thead { tr { @for title in header { th { (title) } } } } }
                            tbody { @for row in rows.iter().take(most) {
                                tr data-t=[row.subject.map(TransitionId::index)] { @for cell in &row.cells { td { (cell) } } }
                            } }
                        } }
                        @if rows.len() > most { p.note { "The first " (most) " of " (rows.len()) " rows." } }
                    }
                }
            }
        }
    }
}

/// A sentence in HTML, with what it has between backticks as code.
pub(crate) fn prose(text: &str) -> Markup {
    if text.matches('`').count() % 2 == 1 {
        return html! { (text) };
    }
    html! { @for (index, part) in text.split('`').enumerate() {
        @if index % 2 == 1 { code { (part) } } @else { (part) }
    } }
}

/// Aligns the rows in two passes, so that they need not all be in memory.
pub(crate) fn write_table<R: AsRef<[String]>>(
    out: &mut dyn Write,
    header: &[String],
    rows: impl Iterator<Item = R> + Clone,
) -> io::Result<()> {
    let width = |cell: &String| if cell.is_ascii() { cell.len() } else { cell.width() };
    let mut widths: Vec<usize> = header.iter().map(width).collect();
    for row in rows.clone() {
        widths.resize(widths.len().max(row.as_ref().len()), 0);
        widths
            .iter_mut()
            .zip(row.as_ref())
            .for_each(|(most, cell)| *most = width(cell).min(MAX_COLUMN).max(*most));
    }
    let mut line = String::new();
    let mut write = |cells: &[String]| {
        line.clear();
        for (cell, column) in cells.iter().zip(&widths) {
            line.push_str("  ");
            line.push_str(cell);
            line.extend(std::iter::repeat_n(' ', column.saturating_sub(width(cell))));
        }
        writeln!(out, "{}", line.trim_end())
    };
    if !header.is_empty() {
        write(header)?;
    }
    rows.into_iter().try_for_each(|row| write(row.as_ref()))
}

/// Draws intervals in characters, on a common scale from 0.
#[derive(Clone, Copy)]
pub(crate) struct Bars {
    width: usize,
    horizon: f64,
}

impl Bars {
    /// Bars that are `width` characters wide, or empty if that is 0.
    pub(crate) fn new(width: usize, intervals: impl Iterator<Item = Interval>) -> Self {
        let values =
            intervals.take(if width == 0 { 0 } else { usize::MAX }).flat_map(Interval::values);
        Self {
            width,
            horizon: values.max().filter(|&last| last > Time::ZERO).map_or(1.0, Time::to_f64),
        }
    }

    pub(crate) fn bar(self, exact: Option<Interval>, enclosure: Option<Interval>) -> String {
        let Some(last) = self.width.checked_sub(2) else { return String::new() };
        let mut cells = vec!['·'; self.width];
        let cell =
            |time: Time| ((time.to_f64() / self.horizon * last as f64).round() as usize).min(last);
        for (interval, fill) in [(enclosure, '░'), (exact, '█')] {
            let Some(interval) = interval else { continue };
            cells[cell(interval.start())..=interval.upper().value().map_or(last, cell)].fill(fill);
            cells[last + 1] = if interval.is_bounded() { cells[last + 1] } else { '→' };
        }
        cells.into_iter().collect()
    }
}
