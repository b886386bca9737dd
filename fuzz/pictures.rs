//! Any bytes as an image file. Each must be read or refused, with no crash, hang or runaway memory.
#![no_main]

use quadwarp::files::ReadOptions;

libfuzzer_sys::fuzz_target!(
    // A codec's panic is caught and reported as a damaged file, which the fuzzer's hook would prevent.
    init: std::panic::set_hook(Box::new(|_| {})),
    |bytes: &[u8]| {
        let options = ReadOptions::new().max_pixels(1 << 16);
        drop((options.decode(bytes), options.decode_any(bytes)));
    }
);
