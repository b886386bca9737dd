//! How the source is sampled: the options that [`Warp`](super::Warp), [`Remap`](super::Remap) and
//! [`Recipe`](crate::recipe::Recipe) have in common.

use super::{Borders, Color, Filter};
use crate::Homography;

/// The table of sampling options. It hands its rows to the macro `$user`, which makes one thing of each.
///
/// A row is the option's rustdoc, its field, its type and default, and its
/// [`OptionInfo`](crate::recipe::OptionInfo). From those come the field of [`Sampling`], the methods of a
/// `Warp` and a `Remap`, and the option of the command line, manifests, Python and JavaScript. After `as` comes the field's type,
/// where it holds more than the setter can give it.
macro_rules! sampling_options {
    ($user:ident) => {
        $user! {
            /// Sets the kernel. The default is [`Filter::Auto`](crate::Filter::Auto).
            filter: Filter = Filter::Auto,
                option("filter", Word(names::<Filter>), "The kernel (auto is kaiser where the picture shrinks, else cubic)").bare();

            /// Sets whether the kernel widens where the picture shrinks. It does by default; without that
            /// the warp is plain interpolation, as OpenCV's is.
            antialias: bool = true,
                option("antialias", FlagOnByDefault, "Widen the kernel where the picture shrinks [default: true]").bare();

            /// Sets what lies outside the source. The default is the background.
            border: Border as Borders = Borders::COLOR,
                option("border", Word(names::<Border>), "What lies outside the input; one name, or one across and one down").bare();

            /// Sets the colour behind the picture. The default is transparent.
            background: Color = Color::TRANSPARENT,
                option("background", CssColor, "Any CSS colour [default: transparent, which is black without alpha]").bare();

            /// Sets whether integer colour is decoded from sRGB for filtering and blending. Off by default.
            linear_light: bool = false,
                option("linear-light", Flag, "Filter and blend in linear light").bare();

            /// Multiplies the picture's coverage by a number from 0 to 1. The default is 1.
            opacity: f64 = 1.0,
                option("opacity", Number("X"), "How much of the picture shows, from 0 to 1 [default: 1]");

            /// Fades the picture out towards its sides, over this many pixels of the source. The default is 0, and in
            /// a mosaic half of the source's shorter side.
            feather: f64 as Option<f64> = None,
                option("feather", Number("PIXELS"), "Fade out over so many pixels of the input [default: 0; in a mosaic, half its shorter side]");
        }
    };
}
pub(crate) use sampling_options;

/// The first of one or two types.
macro_rules! first_type {
    ($first:ty $(, $second:ty)?) => {
        $first
    };
}

macro_rules! define_sampling {
    ($($(#[$doc:meta])+ $field:ident: $type:ty $(as $stored:ty)? = $default:expr, $info:expr;)+) => {
        #[derive(Clone, Copy, Debug, PartialEq)]
        pub(crate) struct Sampling {
            $(pub $field: first_type!($($stored,)? $type),)+
        }

        impl Default for Sampling {
            fn default() -> Self {
                Self { $($field: $default,)+ }
            }
        }
    };
}
sampling_options!(define_sampling);

impl Sampling {
    /// The same for pixels from which `to_source` leads to the source. A quarter turn swaps the two borders.
    pub(super) fn of_other_pixels(mut self, to_source: &Homography) -> Self {
        self.border.0.rotate_left(usize::from(to_source.matrix().x_axis.x == 0.0));
        self
    }
}

/// A builder method for each option, in a type that has `sampling_mut` and `settled`.
macro_rules! builder_methods {
    ($($(#[$doc:meta])+ $field:ident: $type:ty $(as $stored:ty)? = $default:expr, $info:expr;)+) => {
        $($(#[$doc])+
        pub fn $field(mut self, $field: $type) -> Self {
            self.sampling_mut().$field = $field.into();
            self.settled()
        })+

        /// Sets one border to the left and right of the source, and another above and below it.
        pub fn borders(mut self, across: Border, down: Border) -> Self {
            self.sampling_mut().border = $crate::warp::Borders([across, down]);
            self.settled()
        }
    };
}
pub(super) use builder_methods;
