//! The process's allocator: mimalloc, whose huge pages can be held back until the data is large.
//!
//! Huge pages save a join of middling size a quarter of its time. But they cost a small run 20 MB, which is more than
//! the tables of a small tabled program take.

use mimalloc::MiMalloc;
use std::alloc::{GlobalAlloc, Layout};
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

/// A block of this size shows that the run is a large one.
const LARGE_BLOCK: usize = 2 << 20;

/// How long a thread that was refused memory waits for the refusal to be taken in hand.
const PATIENCE: Duration = Duration::from_secs(1);

static HELD_BACK: AtomicBool = AtomicBool::new(false);
static REFUSED: AtomicBool = AtomicBool::new(false);

/// To be installed as the global allocator.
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
    HELD_BACK.store(true, Ordering::Relaxed);
    allow_huge_pages(false);
}

#[inline]
fn note(size: usize) {
    if size >= LARGE_BLOCK && HELD_BACK.swap(false, Ordering::Relaxed) {
        allow_huge_pages(true);
    }
}

impl Allocator {
    /// Whether the system has refused a block since this last said so. The caller must then report a limit: the thread
    /// that asked for the block never goes on.
    pub fn take_refusal() -> bool {
        REFUSED.load(Ordering::Relaxed) && REFUSED.swap(false, Ordering::Relaxed)
    }

    /// Hands freed memory back to the system now.
    pub fn trim() {
        unsafe extern "C" {
            safe fn mi_collect(force: bool);
        }
        mi_collect(true);
    }
}

/// A refused block aborts the process, unless somebody takes the refusal in hand first.
#[inline]
fn checked(block: *mut u8) -> *mut u8 {
    #[cold]
    fn wait() {
        REFUSED.store(true, Ordering::Relaxed);
        std::thread::sleep(PATIENCE);
        while !REFUSED.load(Ordering::Relaxed) {
            std::thread::sleep(Duration::MAX);
        }
    }
    if block.is_null() {
        wait();
    }
    block
}

// SAFETY: every request goes to mimalloc unchanged.
unsafe impl GlobalAlloc for Allocator {
    #[inline]
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        note(layout.size());
        // SAFETY: the caller's promises are passed on.
        checked(unsafe { MiMalloc.alloc(layout) })
    }

    #[inline]
    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        note(layout.size());
        // SAFETY: the caller's promises are passed on.
        checked(unsafe { MiMalloc.alloc_zeroed(layout) })
    }

    #[inline]
    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        note(size);
        // SAFETY: the caller's promises are passed on.
        checked(unsafe { MiMalloc.realloc(block, layout, size) })
    }

    #[inline]
    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        // SAFETY: the caller's promises are passed on.
        unsafe { MiMalloc.dealloc(block, layout) }
    }
}
