//! The process's allocator: mimalloc, whose huge pages can be held back until the data is large.
//!
//! Huge pages save a join of middling size a quarter of its time. But they cost a small run 20 MB, which is more than
//! the tables of a small tabled program take.

use mimalloc::MiMalloc;
use std::alloc::{GlobalAlloc, Layout};

/// A block of this size shows that the run is a large one.
const LARGE_BLOCK: usize = 2 << 20;

pub struct Allocator;

#[cfg(target_os = "linux")]
fn allow_huge_pages(allowed: bool) {
    // SAFETY: this only sets a flag of the process. If the kernel refuses, pages stay as they are.
    unsafe { libc::prctl(libc::PR_SET_THP_DISABLE, libc::c_ulong::from(!allowed), 0_usize, 0_usize, 0_usize) };
}

#[cfg(not(target_os = "linux"))]
fn allow_huge_pages(_: bool) {}

/// Child processes would inherit this, so it is only for commands that start none.
pub fn start_small() {
    allow_huge_pages(false);
}

#[inline]
fn note(size: usize) {
    if size >= LARGE_BLOCK {
        allow_huge_pages(true);
    }
}

// SAFETY: every request goes to mimalloc unchanged.
unsafe impl GlobalAlloc for Allocator {
    #[inline]
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        note(layout.size());
        // SAFETY: the caller's promises are passed on.
        unsafe { MiMalloc.alloc(layout) }
    }

    #[inline]
    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        note(layout.size());
        // SAFETY: the caller's promises are passed on.
        unsafe { MiMalloc.alloc_zeroed(layout) }
    }

    #[inline]
    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        note(size);
        // SAFETY: the caller's promises are passed on.
        unsafe { MiMalloc.realloc(block, layout, size) }
    }

    #[inline]
    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        // SAFETY: the caller's promises are passed on.
        unsafe { MiMalloc.dealloc(block, layout) }
    }
}
