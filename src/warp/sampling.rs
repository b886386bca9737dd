//! How the source is sampled: the options that [`Warp`](super::Warp), [`Remap`](super::Remap) and
//! [`Recipe`](crate::recipe::Recipe) have in common.

use super::{Border, Color, Filter};

/// The table of sampling options. It hands its rows to the macro `$user`, which makes one thing of each.
///
/// A row is the option's rustdoc, its field, its setter on a recipe, its type and default, and its
/// [`OptionInfo`](crate::options::OptionInfo). From those come the field of [`Sampling`], the methods of the three
/// public types, and the option of the command line, manifests, Python and JavaScript.
macro_rules! sampling_options {
    ($user:ident) => {
        $user! {
            /// Sets the kernel. The default is [`Filter::Cubic`](crate::Filter::Cubic).
            filter, set_filter: Filter = Filter::Cubic,
                option("filter", Word(names::<Filter>), "The kernel (kaiser shrinks best)").bare();

            /// Sets whether the kernel widens where the picture shrinks. It does by default; without that
            /// the warp is plain interpolation, as OpenCV's is.
            antialias, set_antialias: bool = true,
                option("antialias", FlagOnByDefault, "Widen the kernel where the picture shrinks [default: true]").bare();

            /// Sets what lies outside the source. The default is the background.
            border, set_border: Border = Border::Color,
                option("border", Word(names::<Border>), "What lies outside the input").bare();

            /// Sets the colour behind the picture. The default is transparent.
            background, set_background: Color = Color::TRANSPARENT,
                option("background", CssColor, "Any CSS colour [default: transparent, which is black without alpha]").bare();

            /// Sets whether integer colour is decoded from sRGB for filtering and blending. Off by default.
            linear_light, set_linear_light: bool = false,
                option("linear-light", Flag, "Filter and blend in linear light").bare();
        }
    };
}
pub(crate) use sampling_options;

macro_rules! define_sampling {
    ($($(#[$doc:meta])+ $field:ident, $setter:ident: $type:ty = $default:expr, $info:expr;)+) => {
        #[derive(Clone, Copy, Debug, PartialEq)]
        pub(crate) struct Sampling {
            $(pub $field: $type,)+
        }

        impl Default for Sampling {
            fn default() -> Self {
                Self { $($field: $default,)+ }
            }
        }
    };
}
sampling_options!(define_sampling);

/// A builder method for each option, in a type that has `sampling_mut`.
macro_rules! builder_methods {
    ($($(#[$doc:meta])+ $field:ident, $setter:ident: $type:ty = $default:expr, $info:expr;)+) => {
        $($(#[$doc])+
        pub fn $field(mut self, $field: $type) -> Self {
            self.sampling_mut().$field = $field;
            self
        })+
    };
}
pub(super) use builder_methods;
