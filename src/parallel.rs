//! The thread pool, chunking and cancellation.
//!
//! Work is cut into tasks whose bounds do not depend on the number of threads, and results come
//! back in task order, so every thread count gives the same bits.

use std::cell::{Cell, RefCell};
use std::num::NonZero;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

use rayon::{ThreadPool, ThreadPoolBuilder};

use crate::error::ensure_room;

/// Points in one task of a cheap kernel: enough to dwarf the cost of waking a thread.
pub const CHUNK: usize = 1 << 14;
/// The most tasks that a thread takes at once.
const LONGEST_RUN: usize = 64;
/// A thread's stack of 2 MB.
const STACK_DOUBLES: usize = 1 << 18;
/// How often the calling thread asks whether to stop.
const POLL_INTERVAL: Duration = Duration::from_millis(50);

/// Zero until first asked for or set.
static THREADS: AtomicUsize = AtomicUsize::new(0);
/// The pool, and the process that started it.
static POOL: Mutex<Option<(u32, Arc<ThreadPool>)>> = Mutex::new(None);

pub fn num_threads() -> usize {
    if THREADS.load(Relaxed) == 0 {
        let asked = std::env::var("RAYON_NUM_THREADS").ok();
        let threads = asked
            .and_then(|text| text.trim().parse().ok())
            .or_else(|| std::thread::available_parallelism().ok());
        THREADS.store(threads.map_or(1, NonZero::get), Relaxed);
    }
    THREADS.load(Relaxed)
}

pub fn set_num_threads(threads: NonZero<usize>) {
    THREADS.store(threads.get(), Relaxed);
}

/// The threads that work beside the caller, or `None` if it has to work alone.
fn helpers() -> Option<Arc<ThreadPool>> {
    let size = num_threads() - 1;
    if size == 0 {
        return None;
    }
    // Never wait: in a forked child the lock may belong to a thread that no longer exists.
    let mut slot = POOL.try_lock().ok()?;
    let process = std::process::id();
    if let Some(inherited) = slot.take_if(|(owner, _)| *owner != process) {
        // Its threads did not survive the fork, and dropping it would take their locks.
        std::mem::forget(inherited);
    }
    slot.take_if(|(_, pool)| pool.current_num_threads() != size);
    if slot.is_none() {
        // A thread that finds no memory for its own variables aborts the process.
        ensure_room(size * STACK_DOUBLES).ok()?;
        let pool = ThreadPoolBuilder::new().num_threads(size).build().ok()?;
        *slot = Some((process, Arc::new(pool)));
    }
    slot.as_ref().map(|(_, pool)| Arc::clone(pool))
}

/// The payload with which a cancelled call unwinds.
struct Cancelled;

/// A thread's view of the call that it serves.
#[derive(Clone)]
struct Job {
    cancelled: Arc<AtomicBool>,
    /// On the calling thread only: the question to ask, and when to ask it next.
    poll: Option<(fn() -> bool, Instant)>,
}

thread_local! {
    static JOB: RefCell<Option<Job>> = const { RefCell::new(None) };
    /// Whether this thread is inside a task, where further tasks run in sequence.
    static IN_TASK: Cell<bool> = const { Cell::new(false) };
}

/// Runs `work` as part of `job`, restoring the thread's state even if it unwinds.
fn serve<T>(job: Option<Job>, in_task: bool, work: impl FnOnce() -> T) -> std::thread::Result<T> {
    let outer = (JOB.replace(job), IN_TASK.replace(in_task));
    let outcome = catch_unwind(AssertUnwindSafe(work));
    JOB.set(outer.0);
    IN_TASK.set(outer.1);
    outcome
}

/// Runs `work`, asking `should_stop` now and then on this thread. `None` if it was stopped.
pub fn interruptible<T>(should_stop: fn() -> bool, work: impl FnOnce() -> T) -> Option<T> {
    let job = Job {
        cancelled: Arc::default(),
        poll: Some((should_stop, Instant::now() + POLL_INTERVAL)),
    };
    match serve(Some(job), false, work) {
        Ok(value) => Some(value),
        Err(payload) if payload.is::<Cancelled>() => None,
        Err(payload) => resume_unwind(payload),
    }
}

/// Unwinds to `interruptible` if the call has been stopped. Long loops call this.
pub fn checkpoint() {
    // A copy, since a signal handler run by `should_stop` may call into the library.
    let Some(mut job) = JOB.with_borrow(Clone::clone) else {
        return;
    };
    if let Some((should_stop, due)) = job.poll
        && Instant::now() >= due
    {
        job.cancelled.fetch_or(should_stop(), Relaxed);
        job.poll = Some((should_stop, Instant::now() + POLL_INTERVAL));
        JOB.set(Some(job.clone()));
    }
    if job.cancelled.load(Relaxed) {
        resume_unwind(Box::new(Cancelled));
    }
}

/// Applies `task` to every item, on all threads, and returns the results in order.
pub fn map<I, T>(items: I, task: impl Fn(I::Item) -> T + Sync) -> Vec<T>
where
    I: ExactSizeIterator + Send,
    T: Send,
{
    let count = items.len();
    let run = |item| {
        checkpoint();
        task(item)
    };
    let Some(pool) = (count > 1 && !IN_TASK.get()).then(helpers).flatten() else {
        return items.map(run).collect();
    };
    let queue = Mutex::new(items.enumerate());
    // Tasks are taken in runs that shrink towards the end. Threads that wrote side by side would
    // wait for each other at every huge page that the system has yet to clear.
    let next = || {
        let mut queue = queue.lock().unwrap_or_else(PoisonError::into_inner);
        let share = (queue.len() / (4 * (pool.current_num_threads() + 1))).clamp(1, LONGEST_RUN);
        Some(queue.by_ref().take(share).collect::<Vec<_>>()).filter(|run| !run.is_empty())
    };
    let drain = |job| -> Vec<(usize, T)> {
        let work = || std::iter::from_fn(next).flatten().map(|(i, item)| (i, run(item))).collect();
        serve(job, true, work).unwrap_or_else(|payload| resume_unwind(payload))
    };
    let job = JOB.with_borrow(Clone::clone);
    let mut results = pool.in_place_scope(|scope| {
        let (sender, receiver) = channel();
        for _ in 0..pool.current_num_threads().min(count - 1) {
            let job = job.clone().map(|job| Job { poll: None, ..job });
            let (sender, drain) = (sender.clone(), &drain);
            // The send fails only if the caller has already unwound.
            scope.spawn(move |_| drop(sender.send(drain(job))));
        }
        drop(sender);
        // The caller works too, and keeps polling while it waits for the last tasks.
        let mut results = drain(job);
        loop {
            match receiver.recv_timeout(POLL_INTERVAL) {
                Ok(more) => results.extend(more),
                Err(RecvTimeoutError::Timeout) => checkpoint(),
                Err(RecvTimeoutError::Disconnected) => return results,
            }
        }
    });
    results.sort_unstable_by_key(|&(index, _)| index);
    results.into_iter().map(|(_, value)| value).collect()
}

/// Fills `out` in chunks of `size`; `task` gets each chunk and the index at which it starts.
pub fn fill<T: Send>(out: &mut [T], size: usize, task: impl Fn(usize, &mut [T]) + Sync) {
    map(out.chunks_mut(size).enumerate(), |(i, chunk)| task(i * size, chunk));
}

/// Applies `task` to consecutive ranges of `size` indices that cover `0..len`.
pub fn map_ranges<T: Send>(
    len: usize,
    size: usize,
    task: impl Fn(std::ops::Range<usize>) -> T + Sync,
) -> Vec<T> {
    map(ranges(0..len, size), task)
}

/// Consecutive ranges of `size` indices that cover `whole`.
pub fn ranges(
    whole: std::ops::Range<usize>,
    size: usize,
) -> impl ExactSizeIterator<Item = std::ops::Range<usize>> + Send {
    let end = whole.end;
    whole.step_by(size).map(move |start| start..end.min(start + size))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn results_keep_their_order_when_nested() {
        let sums = map(0..200_usize, |i| map(0..i, |j| j).iter().sum::<usize>());
        assert!(sums.iter().enumerate().all(|(i, &sum)| 2 * sum + i == i * i));
    }

    #[test]
    fn endless_tasks_are_stopped_and_the_pool_survives() {
        let endless = |_| {
            loop {
                checkpoint();
            }
        };
        assert_eq!(interruptible(|| true, || map::<_, ()>(0..4, endless)), None);
        assert_eq!(interruptible(|| false, || map(0..3, |i| i)), Some(vec![0, 1, 2]));
    }
}
