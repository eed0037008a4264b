//! What all pictures share: the frame, the style, and text whose size is known without a font.

use std::fmt;

use maud::{Markup, PreEscaped, html};
use unicode_width::{UnicodeWidthChar, UnicodeWidthStr};

pub(super) const LINE_HEIGHT: f64 = 15.0;
/// The advance of a 12-pixel monospace font, with a little to spare.
const CHAR_WIDTH: f64 = 7.4;

pub(super) fn text_width(text: &str) -> f64 {
    // Fallback fonts for other scripts are often wider than the monospace cell.
    let foreign = text.chars().filter(|&c| c > '\u{52F}' && c.width() == Some(1)).count();
    (text.width() as f64 + 0.5 * foreign as f64) * CHAR_WIDTH
}

/// The text, cut with an ellipsis if it is wider than `columns`.
pub(super) fn shortened(text: &str, columns: usize) -> String {
    let mut used = 0;
    let fits = |c: &char| {
        used += c.width().unwrap_or(0);
        used < columns
    };
    if text.width() <= columns {
        text.to_owned()
    } else {
        text.chars().take_while(fits).chain(['…']).collect()
    }
}

/// The text in lines that are no wider than `width`, where its words allow.
pub(super) fn wrapped(text: &str, width: f64) -> Vec<String> {
    let mut lines: Vec<String> = Vec::new();
    for word in text.split(' ') {
        match lines.last_mut() {
            Some(line) if text_width(line) + text_width(word) + CHAR_WIDTH <= width => {
                line.push(' ');
                line.push_str(word);
            }
            _ => lines.push(word.to_owned()),
        }
    }
    lines
}

/// A coordinate, to a tenth of a pixel.
pub(super) struct Px(pub(super) f64);

impl fmt::Display for Px {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}", (self.0 * 10.0).round() / 10.0 + 0.0)
    }
}

/// A line of text whose middle is at height `y`.
pub(super) fn text(x: f64, y: f64, class: &str, content: &str) -> Markup {
    html! { text class=(class) x=(Px(x)) y=(Px(y + 4.0)) { (content) } }
}

pub(super) fn line(class: &str, [x1, y1, x2, y2]: [f64; 4]) -> Markup {
    html! { line class=(class) x1=(Px(x1)) y1=(Px(y1)) x2=(Px(x2)) y2=(Px(y2)) {} }
}

pub(super) fn rect(class: &str, [x, y, width, height]: [f64; 4]) -> Markup {
    html! { rect class=(class) x=(Px(x)) y=(Px(y)) width=(Px(width)) height=(Px(height)) {} }
}

pub(super) fn circle(class: &str, x: f64, y: f64, radius: f64) -> Markup {
    html! { circle class=(class) cx=(Px(x)) cy=(Px(y)) r=(Px(radius)) {} }
}

pub(super) fn points(points: impl IntoIterator<Item = (f64, f64)>) -> String {
    points.into_iter().map(|(x, y)| format!("{},{}", Px(x), Px(y))).collect::<Vec<_>>().join(" ")
}

pub(super) fn polygon(class: &str, corners: &[(f64, f64)]) -> Markup {
    html! { polygon class=(class) points=(points(corners.iter().copied())) {} }
}

/// A number with few digits, for an axis or a table.
pub(crate) fn rounded(value: f64, digits: usize) -> String {
    let short: f64 = format!("{value:.*e}", digits - 1).parse().unwrap_or(value);
    if short != 0.0 && !(1e-4..1e12).contains(&short.abs()) {
        format!("{short:e}")
    } else {
        (short + 0.0).to_string()
    }
}

/// Maps values onto a stretch of pixels.
#[derive(Clone, Copy)]
pub(super) struct Axis {
    pub(super) values: (f64, f64),
    pub(super) pixels: (f64, f64),
}

impl Axis {
    pub(super) fn at(self, value: f64) -> f64 {
        self.pixels.0
            + (value - self.values.0) / (self.values.1 - self.values.0)
                * (self.pixels.1 - self.pixels.0)
    }

    /// Grid lines at round values from `top` to `bottom`, labelled underneath.
    pub(super) fn grid(self, top: f64, bottom: f64) -> Markup {
        let label_width =
            text_width(&rounded(self.values.1, 12).chars().take(14).collect::<String>())
                .clamp(40.0, 110.0)
                + 20.0;
        let rough = (self.values.1 - self.values.0)
            * label_width.min(if self.values.1 < 1e4 { 70.0 } else { 130.0 })
            / (self.pixels.1 - self.pixels.0);
        html! { @for value in self.ticks(rough) {
            (line("grid", [self.at(value), top, self.at(value), bottom]))
            (text(self.at(value), bottom + 11.0, "muted middle", &rounded(value, 12)))
        } }
    }

    /// For an upright axis: grid lines from `left` to `right`, labelled before them.
    pub(super) fn rules(self, left: f64, right: f64) -> Markup {
        html! { @for value in self.ticks((self.values.1 - self.values.0) / 6.0) {
            (line("grid", [left, self.at(value), right, self.at(value)]))
            (text(left - 6.0, self.at(value), "muted end", &rounded(value, 6)))
        } }
    }

    /// Round values that are at least `rough` apart.
    fn ticks(self, rough: f64) -> impl Iterator<Item = f64> {
        let power = libm::pow(10.0, libm::floor(libm::log10(rough)));
        let step = [1.0, 2.0, 5.0]
            .into_iter()
            .map(|factor| factor * power)
            .find(|&step| step >= rough)
            .unwrap_or(10.0 * power);
        (0..40)
            .map(move |index| ((self.values.0 / step).ceil() + f64::from(index)) * step)
            .take_while(move |&value| value <= self.values.1)
    }
}

/// A drawing with its extent.
pub(crate) struct Picture {
    pub(super) title: String,
    /// Left, top, width and height.
    pub(super) frame: [f64; 4],
    pub(super) body: Markup,
}

impl Picture {
    fn element(&self, style: Option<&str>) -> Markup {
        let [left, top, width, height] = self.frame.map(Px);
        html! {
            svg.picture xmlns="http://www.w3.org/2000/svg" role="img" aria-label=(self.title) viewBox={ (left) " " (top) " " (width) " " (height) } width=(width) height=(height) {
                @if let Some(style) = style { title { (self.title) } style { (PreEscaped(style)) } }
                (rect("paper", self.frame))
                (self.body)
            }
        }
    }

    /// This picture with another under it.
    pub(crate) fn above(self, other: Self) -> Self {
        let [left, top, width, height] = self.frame;
        let below = other.frame;
        let shift =
            format!("translate({} {})", Px(left - below[0]), Px(top + height + 16.0 - below[1]));
        Self {
            title: self.title,
            frame: [left, top, width.max(below[2]), height + 16.0 + below[3]],
            body: html! { (self.body) g transform=(shift) { (other.body) } },
        }
    }

    /// For a page that has the style already.
    pub(crate) fn inline(&self) -> Markup {
        self.element(None)
    }

    pub(crate) fn into_file(self) -> String {
        format!(
            "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n{}\n",
            self.element(Some(&super::theme::for_file())).into_string()
        )
    }
}
