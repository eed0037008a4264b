//! Counting the memory of the process, so that running out of it is an exit status and not an abort.

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;
use std::sync::atomic::{AtomicIsize, AtomicUsize, Ordering};

use super::guard;
use crate::Stop;

/// A thread reports its allocations once they add up to this, so that threads rarely share a write.
const BATCH: isize = 128 << 10;
/// What the system's allocator adds to a block.
const OVERHEAD: usize = 16;
/// The address space that the system's allocator sets aside for a thread, and its stack.
const THREAD_RESERVE: usize = 72 << 20;

static USED: AtomicIsize = AtomicIsize::new(0);
static CEILING: AtomicUsize = AtomicUsize::new(usize::MAX);

thread_local! {
    static UNREPORTED: Cell<isize> = const { Cell::new(0) };
}

/// The system's allocator, which ends the process with status 3 where it would exceed its ceiling or fail.
pub struct Counting;

#[inline]
fn count(bytes: isize) {
    let unreported = UNREPORTED.get().saturating_add(bytes);
    if unreported.unsigned_abs() < BATCH.unsigned_abs() {
        UNREPORTED.set(unreported);
        return;
    }
    UNREPORTED.set(0);
    let used = USED.fetch_add(unreported, Ordering::Relaxed).saturating_add(unreported);
    if bytes > 0 && used.max(0).unsigned_abs() > CEILING.load(Ordering::Relaxed) {
        run_out();
    }
}

#[cold]
fn run_out() {
    CEILING.store(usize::MAX, Ordering::Relaxed);
    guard::give_up(Stop::TotalMemory);
}

#[inline]
fn checked(block: *mut u8) -> *mut u8 {
    if block.is_null() {
        run_out();
    }
    block
}

fn size(layout: Layout) -> isize {
    layout.size().saturating_add(OVERHEAD).try_into().unwrap_or(isize::MAX)
}

// SAFETY: every call goes to `System` with the caller's own arguments, and its result comes back
// unchanged. Counting neither allocates nor unwinds.
#[expect(unsafe_code, reason = "only an allocator can see an allocation fail")]
unsafe impl GlobalAlloc for Counting {
    #[inline]
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        count(size(layout));
        checked(unsafe { System.alloc(layout) })
    }

    #[inline]
    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        count(size(layout));
        checked(unsafe { System.alloc_zeroed(layout) })
    }

    #[inline]
    unsafe fn realloc(&self, block: *mut u8, layout: Layout, new_size: usize) -> *mut u8 {
        count(new_size.cast_signed() - layout.size().cast_signed());
        checked(unsafe { System.realloc(block, layout, new_size) })
    }

    #[inline]
    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        count(-size(layout));
        unsafe { System.dealloc(block, layout) }
    }
}

/// The bytes that are allocated now.
pub(crate) fn used() -> usize {
    USED.load(Ordering::Relaxed).max(0).unsigned_abs()
}

/// Analyses stop by themselves at `limit`. What cannot stop in time is ended before it is half over.
pub(super) fn enforce(limit: usize) {
    CEILING.store(limit.saturating_add(limit / 20 * 9), Ordering::Relaxed);
}

/// A limit that fits, half over and all, in what the system would give this process.
pub(crate) fn default_limit(threads: usize) -> Option<usize> {
    let read = |path: &str| std::fs::read_to_string(path).unwrap_or_default();
    let limits = read("/proc/self/limits");
    let addresses = field(&limits, "Max address space")
        .map(|bytes| bytes.saturating_sub((threads + 2) * THREAD_RESERVE).max(bytes / 4));
    let available = field(&read("/proc/meminfo"), "MemAvailable:")
        .map(|kibibytes| kibibytes.saturating_mul(1024));
    let rooms = [addresses, field(&limits, "Max data size"), available, group_limit(&read)];
    rooms.into_iter().flatten().min().map(|room| room / 5 * 3)
}

/// The number after `name` at the start of a line.
fn field(text: &str, name: &str) -> Option<usize> {
    text.lines().find_map(|line| line.strip_prefix(name))?.split_whitespace().next()?.parse().ok()
}

/// The least memory limit on this process's control group and on the groups above it, under cgroup
/// v1 or v2. `read` gives the text of a file, or nothing if it is missing.
fn group_limit(read: &dyn Fn(&str) -> String) -> Option<usize> {
    let groups = read("/proc/self/cgroup");
    let mut v1_group = "/";
    let mut v2_group = "/";
    for line in groups.lines() {
        match line.splitn(3, ':').collect::<Vec<_>>()[..] {
            [_, "", group] => v2_group = group,
            [_, controllers, group] if controllers.split(',').any(|own| own == "memory") => {
                v1_group = group
            }
            _ => {}
        }
    }
    let mut limits = Vec::new();
    for (root, group, file) in [
        ("/sys/fs/cgroup/memory", v1_group, "memory.limit_in_bytes"),
        ("/sys/fs/cgroup", v2_group, "memory.max"),
    ] {
        for folder in std::path::Path::new(group).ancestors() {
            limits.extend(field(&read(&format!("{root}{}", folder.join(file).display())), ""));
        }
    }
    limits.into_iter().min()
}

#[cfg(test)]
mod tests {
    use super::group_limit;

    fn limit_with(files: &[(&str, &str)]) -> Option<usize> {
        group_limit(&|path| {
            files.iter().find(|file| file.0 == path).map_or("", |file| file.1).to_owned()
        })
    }

    #[test]
    fn the_limit_of_the_own_group_or_of_one_above_it_counts() {
        let slurm = [
            ("/proc/self/cgroup", "5:cpu,cpuacct:/other\n4:memory:/slurm/job_7/step_0\n0::/\n"),
            ("/sys/fs/cgroup/memory/memory.limit_in_bytes", "9223372036854771712\n"),
            ("/sys/fs/cgroup/memory/slurm/job_7/memory.limit_in_bytes", "2000\n"),
            ("/sys/fs/cgroup/memory/slurm/job_7/step_0/memory.limit_in_bytes", "1000\n"),
        ];
        assert_eq!(limit_with(&slurm), Some(1000));
        assert_eq!(limit_with(&slurm[..3]), Some(2000));
        let unified = [
            ("/proc/self/cgroup", "0::/user/app\n"),
            ("/sys/fs/cgroup/user/app/memory.max", "max\n"),
            ("/sys/fs/cgroup/user/memory.max", "3000\n"),
        ];
        assert_eq!(limit_with(&unified), Some(3000));
        assert_eq!(limit_with(&[]), None);
    }
}
