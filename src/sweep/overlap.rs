//! Lets a worker go on to its next part while the disk takes the last one.

use std::sync::mpsc::sync_channel;
use std::thread;

use crate::error::Error;

/// Makes each item on this thread, and finishes it on another while the next is being made. It ends
/// at the first error of either, once what was made before has been finished.
pub fn overlapped<T: Send>(
    items: impl Iterator<Item = Result<T, Error>>,
    finish: impl Fn(T) -> Result<(), Error> + Sync,
) -> Result<(), Error> {
    thread::scope(|scope| {
        let (sender, receiver) = sync_channel(1);
        let helper = thread::Builder::new()
            .spawn_scoped(scope, || receiver.into_iter().try_for_each(&finish));
        // Where the system allows no further thread, this one does both.
        let Ok(helper) = helper else {
            return items.into_iter().try_for_each(|item| finish(item?));
        };
        // Sending fails only once the helper has, and that error is the one to report.
        let made =
            items.into_iter().try_for_each(|item| sender.send(item?).map_err(|_| Error::Stopped));
        drop(sender);
        helper.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)).and(made)
    })
}
