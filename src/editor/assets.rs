//! The files of the page, which are part of the program.

use super::http::{Response, Status};
use crate::render::theme;

macro_rules! embedded {
    ($($file:literal),* $(,)?) => {
        [$(($file, include_str!(concat!("page/", $file)))),*]
    };
}

const FILES: &[(&str, &str)] = &embedded![
    "index.html",
    "icon.svg",
    "style.css",
    "answers.js",
    "api.js",
    "canvas.js",
    "commands.js",
    "dialog.js",
    "dom.js",
    "draft.js",
    "edits.js",
    "files.js",
    "form.js",
    "game.js",
    "geometry.js",
    "glyphs.js",
    "grid.js",
    "inplace.js",
    "inquiry.js",
    "keys.js",
    "labels.js",
    "main.js",
    "measure.js",
    "panels.js",
    "pointer.js",
    "requirements.js",
    "selection.js",
    "sheet.js",
    "store.js",
    "system.js",
    "tables.js",
    "text.js",
    "tools.js",
    "viewport.js",
];

pub(super) fn find(route: &str) -> Option<Response> {
    if route == "theme.css" {
        return Some(Response::new(Status::Ok, "text/css", theme::for_page()));
    }
    let wanted = if route.is_empty() { "index.html" } else { route };
    let &(name, content) = FILES.iter().find(|file| file.0 == wanted)?;
    let media_type = match name.rsplit_once('.')?.1 {
        "html" => "text/html",
        "svg" => "image/svg+xml",
        "css" => "text/css",
        _ => "text/javascript",
    };
    Some(Response::new(Status::Ok, media_type, content))
}
