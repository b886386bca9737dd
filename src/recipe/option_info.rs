//! The description of one option, and a row of a table of them.

use std::fmt::Display;

use super::Command;
use super::Value;
use crate::names::Named;

/// What an option takes. A `&str` names the value in the command line's help.
#[derive(Clone, Copy, Debug)]
pub enum Kind {
    /// True or false, and false by default.
    Flag,
    /// True by default, so the command line has only the flag that turns it off.
    FlagOnByDefault,
    /// One of these words, of which the first is the default.
    Word(fn() -> Vec<&'static str>),
    /// A colour.
    CssColor,
    /// One number, which may be negative.
    Number(&'static str),
    /// Several numbers, or a file of them.
    Numbers(&'static str),
    /// Anything else.
    Text(&'static str),
}

/// What an option is about.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Group {
    /// The map and the size. Each is for some commands.
    Geometry,
    /// The same, where Python and JavaScript take a `Homography` or a method's name in its place.
    GeometryAsText,
    /// For every command.
    Sampling,
    /// For every command that reads and writes files.
    Files,
}

/// An option, as every front end knows it.
#[derive(Clone, Copy, Debug)]
pub struct OptionInfo {
    /// With hyphens between words, and none in front.
    pub name: &'static str,
    /// What it takes.
    pub kind: Kind,
    /// What it is about.
    pub group: Group,
    /// The commands that take it.
    pub commands: &'static [Command],
    /// Those of them that cannot do without it.
    pub required_by: &'static [Command],
    help: &'static str,
    /// Another kind and help, for the commands in which it means something else.
    variants: &'static [(Command, Kind, &'static str)],
    #[cfg_attr(not(feature = "files"), expect(dead_code, reason = "only manifests have columns"))]
    pub(crate) is_bare_column: bool,
}

/// A sampling option. The methods below make it any other.
pub(crate) const fn option(name: &'static str, kind: Kind, help: &'static str) -> OptionInfo {
    let (group, commands) = (Group::Sampling, Command::ALL);
    OptionInfo { name, kind, group, commands, required_by: &[], help, variants: &[], is_bare_column: false }
}

/// The words for the values of an enum, with the default first.
pub(crate) fn names<T: Named + Default + PartialEq + Display>() -> Vec<&'static str> {
    let mut names = T::NAMES.to_vec();
    names.sort_by_key(|name| *name != T::default().to_string());
    names
}

impl OptionInfo {
    /// Its kind and its help in a command, or with `None` in general.
    pub fn in_command(&self, command: Option<Command>) -> (Kind, String) {
        let variant = self.variants.iter().find(|variant| Some(variant.0) == command);
        match variant.map_or((self.kind, self.help), |&(_, kind, help)| (kind, help)) {
            (kind @ Kind::Word(words), help) => {
                (kind, format!("{help}: {} [default: {}]", words().join(", "), words()[0]))
            }
            (kind, help) => (kind, help.into()),
        }
    }

    pub(crate) const fn of(self, commands: &'static [Command]) -> Self {
        Self { group: Group::Geometry, commands, ..self }
    }

    pub(crate) const fn in_group(self, group: Group) -> Self {
        Self { group, ..self }
    }

    pub(crate) const fn required_by(self, required_by: &'static [Command]) -> Self {
        Self { required_by, ..self }
    }

    pub(crate) const fn except(self, variants: &'static [(Command, Kind, &'static str)]) -> Self {
        Self { variants, ..self }
    }

    /// Lets a manifest head its column with the bare name, as version 1 of that format does. A new option must
    /// not: stored manifests may use its name for data of their own. Its column is headed `--name`.
    pub(crate) const fn bare(self) -> Self {
        Self { is_bare_column: true, ..self }
    }
}

/// An option of `R`, and the function that sets it. That function's error is the cause alone.
pub(crate) struct Row<R>(pub OptionInfo, pub fn(&mut R, Value<'_>) -> Result<(), String>);

pub(crate) fn find<'t, R>(table: &'t [Row<R>], name: &str) -> Option<&'t Row<R>> {
    table.iter().find(|row| row.0.name == name)
}
