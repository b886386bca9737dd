//! How each front end writes the name of an option, in its interface and in messages.

use crate::Error;
use crate::geometry::GeometryError;

/// A front end's way to name options.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Spelling {
    /// `--sort-corners`
    CommandLine,
    /// `sort_corners`
    Python,
    /// `sortCorners`
    JavaScript,
}

impl Spelling {
    /// The front end's name for the option that the table calls `name`.
    pub fn of(self, name: &str) -> String {
        let capitalized = |word: &str| word[..1].to_uppercase() + &word[1..];
        match self {
            Self::CommandLine => format!("--{name}"),
            Self::Python => name.split('-').collect::<Vec<_>>().join("_"),
            Self::JavaScript => {
                let mut words = name.split('-');
                words.next().map(String::from).into_iter().chain(words.map(capitalized)).collect()
            }
        }
    }

    /// The engine's message, and the option that would settle it. The engine itself knows of no options.
    pub fn error(self, error: &Error) -> String {
        match error {
            Error::Geometry(GeometryError::CrossedQuad { .. }) => {
                format!("{error}, or have them put in order with {}", self.flag("sort-corners"))
            }
            Error::Geometry(GeometryError::TooWideForFlat) => {
                format!("{error}, or the {} cylindrical or equirectangular", self.of("projection"))
            }
            Error::Geometry(GeometryError::SeesPole) => {
                format!("{error}, or the {} equirectangular", self.of("projection"))
            }
            _ => error.to_string(),
        }
    }

    /// What a user writes to turn a flag on, for a message.
    pub(crate) fn flag(self, name: &str) -> String {
        match self {
            Self::CommandLine => self.of(name),
            Self::Python => format!("{}=True", self.of(name)),
            Self::JavaScript => format!("`{}`", self.of(name)),
        }
    }
}
