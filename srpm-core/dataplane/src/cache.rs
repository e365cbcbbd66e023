//! Hints to the processor's cache.

const LINE_BYTES: usize = 64;

/// Starts to load all of a value, and does not wait for it. It does nothing except on x86-64.
#[inline]
pub fn prefetch<T: ?Sized>(value: &T) {
    let start = std::ptr::from_ref(value).cast::<i8>();
    let into_line = start.addr() % LINE_BYTES;
    for offset in (0..into_line + size_of_val(value)).step_by(LINE_BYTES) {
        prefetch_line(start.wrapping_sub(into_line).wrapping_add(offset));
    }
}

#[cfg(target_arch = "x86_64")]
#[inline]
fn prefetch_line(address: *const i8) {
    use std::arch::x86_64::{_MM_HINT_T1, _mm_prefetch};
    // SAFETY: a prefetch never faults, and every x86-64 processor has the instruction.
    #[allow(unused_unsafe)]
    unsafe {
        _mm_prefetch::<_MM_HINT_T1>(address)
    }
}

#[cfg(not(target_arch = "x86_64"))]
fn prefetch_line(_: *const i8) {}
