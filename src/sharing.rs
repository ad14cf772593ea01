//! Shares dear tasks with the threads that have no part to work on.
//!
//! A small grid is a single part, and towards the end of any run there are fewer parts than threads.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Mutex, PoisonError};

/// Those that could help. An estimate runs outside the pool, and is of the time on one thread.
pub fn threads() -> usize {
    rayon::current_thread_index().map_or(1, |_| rayon::current_num_threads())
}

/// Does `count` tasks, and returns their results in order.
///
/// This thread works with the scratch space `own`, and a thread that joins in makes its `spare`. No
/// result may depend on which. After each of its own tasks, and at the end, this thread calls `tell`
/// with the number that were finished since. An error ends the work.
pub fn shared<Scratch, T: Send, E>(
    count: usize,
    (own, spare): (&mut Scratch, impl Fn() -> Scratch + Sync),
    task: impl Fn(&mut Scratch, usize) -> T + Sync,
    mut tell: impl FnMut(u64) -> Result<(), E>,
) -> Result<Vec<T>, E> {
    let next = AtomicUsize::new(0);
    let take = || Some(next.fetch_add(1, Ordering::Relaxed)).filter(|&index| index < count);
    let results = Mutex::new(Vec::with_capacity(count));
    let finished = || results.lock().unwrap_or_else(PoisonError::into_inner);
    let perform = |scratch: &mut Scratch, index: usize| {
        let result = task(scratch, index);
        finished().push((index, result));
    };
    let mut told = 0;
    let mut report = || {
        let done = finished().len();
        tell((done - std::mem::replace(&mut told, done)) as u64)
    };
    let mut work = || {
        let outcome = std::iter::from_fn(take).try_for_each(|index| {
            perform(own, index);
            report()
        });
        next.store(count, Ordering::Relaxed);
        outcome
    };
    let threads = threads();
    if threads.min(count) < 2 {
        work()?;
    } else {
        rayon::in_place_scope(|scope| {
            for _ in 1..threads.min(count) {
                scope.spawn(|_| {
                    let mut scratch = None;
                    while let Some(index) = take() {
                        perform(scratch.get_or_insert_with(&spare), index);
                    }
                });
            }
            work()
        })?;
        report()?;
    }
    let mut results = std::mem::take(&mut *finished());
    results.sort_unstable_by_key(|result| result.0);
    Ok(results.into_iter().map(|result| result.1).collect())
}

#[cfg(test)]
mod tests {
    use std::sync::Barrier;

    use super::*;

    fn on_two_threads<T: Send>(work: impl FnOnce() -> T + Send) -> T {
        rayon::ThreadPoolBuilder::new().num_threads(2).build().unwrap().install(work)
    }

    #[test]
    fn an_idle_thread_joins_in_and_the_results_are_in_order() {
        // The first two tasks can end only if they run at once.
        let meeting = Barrier::new(2);
        let task = |_: &mut (), index: usize| {
            if index < 2 {
                meeting.wait();
            }
            index * index
        };
        let mut told = 0;
        let tell = |done| {
            told += done;
            Ok::<(), ()>(())
        };
        let squares = on_two_threads(|| shared(6, (&mut (), || ()), task, tell));
        assert_eq!(squares, Ok(vec![0, 1, 4, 9, 16, 25]));
        assert_eq!(told, 6);
    }

    #[test]
    fn an_error_ends_the_work() {
        let mut done = 0;
        let outcome = shared(100, (&mut done, || 0), |done, _| *done += 1, |_| Err("stop"));
        assert_eq!((outcome, done), (Err("stop"), 1));
    }
}
