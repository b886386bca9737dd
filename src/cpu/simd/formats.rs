//! From a pixel format at run time to the kernel that was compiled for it.

/// Evaluates an expression with the sample type and channel count of a format as `T` and `C`.
macro_rules! for_format {
    ($format:expr, <$T:ident, $C:ident> $body:expr) => {
        match $format.sample() {
            $crate::SampleType::U8 => for_format!($format, u8, $T, $C, $body),
            $crate::SampleType::U16 => for_format!($format, u16, $T, $C, $body),
            $crate::SampleType::F32 => for_format!($format, f32, $T, $C, $body),
        }
    };
    ($format:expr, $type:ty, $T:ident, $C:ident, $body:expr) => {{
        type $T = $type;
        match $format.channels() {
            1 => {
                const $C: usize = 1;
                $body
            }
            2 => {
                const $C: usize = 2;
                $body
            }
            3 => {
                const $C: usize = 3;
                $body
            }
            _ => {
                const $C: usize = 4;
                $body
            }
        }
    }};
}
pub(in crate::cpu) use for_format;
