//! What reading a file gives: its net, and the warnings that came with it.

use super::Format;
use crate::colour::ColouredNet;
use crate::{Feature, Limits, Net, Result};
use getset::{CopyGetters, Getters};

/// What a file describes.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Model {
    /// An ordinary net.
    Plain(Box<Net>),
    /// A coloured net.
    Coloured(Box<ColouredNet>),
}

/// A file that has been read.
#[derive(Clone, Debug, Getters, CopyGetters)]
pub struct Document {
    /// The net.
    #[getset(get = "pub")]
    pub(super) model: Model,
    /// The format that the content showed.
    #[getset(get_copy = "pub")]
    pub(super) format: Format,
    /// What was dropped, renamed or guessed.
    #[getset(get = "pub")]
    pub(super) warnings: Vec<String>,
    /// The features that the file has and that were ignored on request.
    #[getset(get = "pub")]
    pub(super) ignored: Vec<Feature>,
    /// The system that the net was built from, if the file describes one.
    #[getset(get = "pub")]
    pub(super) system: Option<crate::system::System>,
}

impl Document {
    /// The net as the file has it.
    pub fn into_model(self) -> Model {
        self.model
    }

    /// The ordinary net, unfolded if the file is coloured.
    pub fn into_net(self, limits: &Limits) -> Result<Net> {
        match self.model {
            Model::Plain(net) => Ok(*net),
            Model::Coloured(net) => net.unfold(limits),
        }
    }
}
