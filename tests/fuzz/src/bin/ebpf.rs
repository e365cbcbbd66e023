#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    srpm_fuzz::ebpf::check(bytes);
});
