//! How much memory a solution may take.

use rocklab_field::profile::ForwardOptions;

/// In bytes: what is free, within any limit of the container. Only Linux tells, and elsewhere a usual amount is taken.
pub(super) fn available() -> u64 {
    let read = |path| std::fs::read_to_string(path).unwrap_or_default();
    let kilobytes =
        |line: &str| line.strip_prefix("MemAvailable:")?.split_whitespace().next()?.parse::<u64>().ok();
    let free = read("/proc/meminfo").lines().find_map(kilobytes).map(|kilobytes| kilobytes << 10);
    let limit = read("/sys/fs/cgroup/memory.max").trim().parse().ok();
    free.into_iter().chain(limit).min().unwrap_or(ForwardOptions::default().memory)
}
