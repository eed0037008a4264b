//! Bytes to nets and back. The format is told from the content, never from a file name.
//!
//! ```
//! use petrival::format::{Format, Reader, Writer};
//!
//! let document = Reader::new().read(b"tr t [1,2] p -> q\npl p (1)")?;
//! let net = document.into_net(&Default::default())?;
//! assert!(Writer::new(Format::Toml).write(&net)?.text().contains("interval = \"[1,2]\""));
//! # Ok::<(), petrival::Error>(())
//! ```

mod arithmetic;
mod audit;
mod constants;
mod decode;
mod document;
mod draft;
mod foreign;
mod native;
mod ndr;
mod pnml;
mod reader;
pub(crate) mod requirements;
mod romeo;
mod rounding;
mod scn;
mod system;
mod template;
mod tina;
mod writer;
mod xml;

pub(crate) use arithmetic::{names as constants_in, number};
pub(crate) use decode::{MAX_BYTES, decode};
pub use document::{Document, Model};
pub use reader::Reader;
pub(crate) use reader::detect;
pub use requirements::RequirementsFile;
pub(crate) use requirements::number_in;
pub(crate) use scn::write_step;
pub use scn::{read_sequence, write_sequence};
pub(crate) use system::rewrite::rewritten_table;
pub use template::Template;
pub(crate) use template::{Target, not_a_system};
pub use writer::{Writer, Written};

/// A file format for nets.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// Tina's textual `.net`.
    Net,
    /// Tina's graphical `.ndr`.
    Ndr,
    /// PNML, with the dialects of Tina, jPetriSim, WoPeD and ProM, and symmetric nets.
    Pnml,
    /// PIPE's XML, which is only read.
    Pipe,
    /// Roméo's XML.
    Romeo,
    /// Our own format, for typing.
    Toml,
    /// Our own format, for programs.
    Json,
    /// A table of a system, with one row for each step. It holds no net.
    Csv,
}

impl Format {
    /// The format that the name of a file to write asks for.
    pub(crate) fn of_extension(path: &std::path::Path) -> Option<Self> {
        match path.extension()?.to_str()?.to_lowercase().as_str() {
            "net" => Some(Self::Net),
            "ndr" => Some(Self::Ndr),
            "pnml" => Some(Self::Pnml),
            "toml" => Some(Self::Toml),
            "json" => Some(Self::Json),
            _ => None,
        }
    }
}

impl std::fmt::Display for Format {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(match self {
            Self::Net => ".net",
            Self::Ndr => ".ndr",
            Self::Pnml => "PNML",
            Self::Pipe => "PIPE's XML",
            Self::Romeo => "Roméo's XML",
            Self::Toml => "TOML",
            Self::Json => "JSON",
            Self::Csv => "CSV",
        })
    }
}
