#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    srpm_fuzz::lsp_ping::check(bytes);
});
