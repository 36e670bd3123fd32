//! Arrays that are far larger than the CPU's caches.

#![allow(unsafe_code)]

const HUGE_PAGE: usize = 2 << 20;
/// Leaves room for the allocator's header, so that the whole mapping is a number of huge pages.
const HEADER: usize = 64;

/// Starts to fetch `items[index]` into the CPU's cache, if there is such an item.
#[inline(always)]
pub fn prefetch<T>(items: &[T], index: usize) {
    let start = items.as_ptr().wrapping_add(index).cast::<i8>();
    prefetch_line(start);
    if !size_of::<T>().is_power_of_two() {
        prefetch_line(start.wrapping_add(size_of::<T>() - 1));
    }
}

#[inline(always)]
fn prefetch_line(address: *const i8) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: A prefetch never faults, and every x86-64 CPU has SSE.
    unsafe {
        std::arch::x86_64::_mm_prefetch(address, std::arch::x86_64::_MM_HINT_T0);
    }
    #[cfg(target_arch = "aarch64")]
    // SAFETY: A prefetch never faults, and changes no register.
    unsafe {
        std::arch::asm!("prfm pldl1keep, [{}]", in(reg) address, options(nostack, readonly));
    }
    let _ = address;
}

/// Appends `item`, growing as [`reserve`] does.
#[inline(always)]
pub fn push<T>(items: &mut Vec<T>, item: T) {
    reserve(items, items.len() + 1);
    items.push(item);
}

/// Makes room for `len` items in all. A large array grows by an eighth, where doubling would
/// waste gigabytes of address space, and it asks for huge pages.
#[inline(always)]
pub fn reserve<T>(items: &mut Vec<T>, len: usize) {
    if len > items.capacity() {
        grow(items, len);
    }
}

#[cold]
fn grow<T>(items: &mut Vec<T>, len: usize) {
    let size = size_of::<T>().max(1);
    if len * size < HUGE_PAGE {
        return items.reserve(len - items.len());
    }
    let wanted = len.max(items.capacity() + items.capacity() / 8) * size;
    let bytes = (wanted + HEADER).next_multiple_of(HUGE_PAGE) - HEADER;
    items.reserve_exact(bytes / size - items.len());
    ask_for_huge_pages(items.as_mut_ptr().cast(), bytes);
}

/// It covers whole pages, since a mapping that is advised only in part can no longer be moved.
#[cfg(target_os = "linux")]
fn ask_for_huge_pages(start: *mut std::ffi::c_void, bytes: usize) {
    // SAFETY: These pages hold the array, and this advice changes no contents.
    unsafe {
        let before = start.addr() % libc::sysconf(libc::_SC_PAGESIZE) as usize;
        let page = start.wrapping_byte_sub(before);
        libc::madvise(page, before + bytes, libc::MADV_HUGEPAGE);
    }
}

#[cfg(not(target_os = "linux"))]
fn ask_for_huge_pages(_: *mut std::ffi::c_void, _: usize) {}
