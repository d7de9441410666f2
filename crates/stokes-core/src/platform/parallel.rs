//! Work on many items at once, on the current `rayon` pool.
//!
//! Each use of a parallel iterator compiles much of `rayon` anew. These functions share one, which shortens the build.

use std::sync::Mutex;
use std::sync::atomic::{AtomicUsize, Ordering};

use rayon::prelude::*;

/// The `work` of each item, in their order.
pub fn map<I: Send, T: Send>(items: impl IntoIterator<Item = I>, work: impl Fn(I) -> T + Sync) -> Vec<T> {
    map_in_runs(1, items, work)
}

/// As [`map`].
///
/// # Errors
/// That of the first item that fails.
pub fn try_map<I: Send, T: Send, E: Send>(
    items: impl IntoIterator<Item = I>,
    work: impl Fn(I) -> Result<T, E> + Sync,
) -> Result<Vec<T>, E> {
    let first_failure = AtomicUsize::new(usize::MAX);
    let attempt = |(index, item)| {
        let note_failure = |_: &E| _ = first_failure.fetch_min(index, Ordering::Relaxed);
        (index < first_failure.load(Ordering::Relaxed)).then(|| work(item).inspect_err(note_failure))
    };
    map(items.into_iter().enumerate(), attempt).into_iter().flatten().collect()
}

/// As [`map`], for items so small that a thread should take at least `shortest_run` of them.
pub fn map_in_runs<I: Send, T: Send>(
    shortest_run: usize,
    items: impl IntoIterator<Item = I>,
    work: impl Fn(I) -> T + Sync,
) -> Vec<T> {
    let items = Vec::from_iter(items);
    if items.len() < 2 {
        return items.into_iter().map(work).collect();
    }
    let slots: Vec<_> = items.into_iter().map(|item| Mutex::new((Some(item), None))).collect();
    for_each_index(slots.len(), shortest_run, &|index| {
        let (item, result) = &mut *slots[index].lock().expect("each slot is locked once");
        *result = item.take().map(&work);
    });
    slots.into_iter().filter_map(|slot| slot.into_inner().ok()?.1).collect()
}

fn for_each_index(count: usize, shortest_run: usize, work: &(dyn Fn(usize) + Sync)) {
    (0..count).into_par_iter().with_min_len(shortest_run).for_each(work);
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn results_keep_their_order_and_the_first_error_wins() {
        assert!(map_in_runs(7, 0..1000, |item| 2 * item).into_iter().eq((0..2000).step_by(2)));
        assert_eq!(try_map(0..1000, |item| if item % 400 == 399 { Err(item) } else { Ok(item) }), Err(399));
        assert_eq!(try_map(0..3, Ok::<_, ()>), Ok(vec![0, 1, 2]));
    }
}
