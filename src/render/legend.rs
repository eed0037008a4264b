//! The key under a picture, which explains only the marks that the picture has.

use maud::{Markup, html};

use super::svg::{Px, text, text_width};

const LINE: f64 = 22.0;
/// A sample is drawn from (0, 0) to this far right.
const SAMPLE: f64 = 24.0;

#[derive(Default)]
pub(super) struct Legend(Vec<(&'static str, Markup)>);

impl Legend {
    pub(super) fn add(&mut self, meaning: &'static str, sample: Markup) {
        if self.0.iter().all(|entry| entry.0 != meaning) {
            self.0.push((meaning, sample));
        }
    }

    pub(super) fn least_width(&self) -> f64 {
        self.0.iter().map(|entry| SAMPLE + 8.0 + text_width(entry.0)).fold(0.0, f64::max)
    }

    /// The key and its height.
    pub(super) fn draw(&self, left: f64, top: f64, width: f64) -> (Markup, f64) {
        let mut x = f64::INFINITY;
        let mut height = 0.0;
        let mut parts = Vec::new();
        for (meaning, sample) in &self.0 {
            let own = SAMPLE + 8.0 + text_width(meaning);
            if x + own > left + width {
                x = left;
                height += LINE;
            }
            let y = top + height - LINE / 2.0;
            parts.push(html! {
                g transform={ "translate(" (Px(x)) " " (Px(y)) ")" } { (sample) }
                (text(x + SAMPLE + 8.0, y, "muted", meaning))
            });
            x += own + 22.0;
        }
        (html! { @for part in parts { (part) } }, height)
    }
}
