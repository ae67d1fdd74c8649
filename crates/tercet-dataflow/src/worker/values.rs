//! The store, while it is lent to the workers.

use super::halt;
use std::cell::OnceCell;
use std::sync::{Arc, PoisonError, RwLock};
use tercet_model::{Diagnostic, Kind, Store};

/// A worker that needs the store after it has been taken back halts.
#[derive(Default)]
pub(crate) struct Values(RwLock<Option<Store>>);

thread_local! {
    /// Timely serialises rows on the worker's thread, but has no way to pass anything along.
    static OF_THIS_WORKER: OnceCell<Arc<Values>> = const { OnceCell::new() };
}

impl Values {
    pub fn lend<T>(&self, store: &mut Store, during: impl FnOnce() -> T) -> T {
        let lock = || self.0.write().unwrap_or_else(PoisonError::into_inner);
        *lock() = Some(std::mem::take(store));
        let outcome = during();
        *store = lock().take().unwrap_or_default();
        outcome
    }

    pub(super) fn adopt(self: &Arc<Values>) {
        OF_THIS_WORKER.with(|values| _ = values.set(self.clone()));
    }

    pub fn of_this_worker() -> Arc<Values> {
        OF_THIS_WORKER.with(|values| values.get().cloned()).unwrap_or_else(|| halt(None))
    }

    pub fn read<T>(&self, read: impl FnOnce(&Store) -> T) -> T {
        read(self.0.read().unwrap_or_else(PoisonError::into_inner).as_ref().unwrap_or_else(|| halt(None)))
    }

    pub fn write<T>(&self, write: impl FnOnce(&mut Store) -> T) -> T {
        let mut lent = self.0.write().unwrap_or_else(PoisonError::into_inner);
        let store = lent.as_mut().unwrap_or_else(|| halt(None));
        let outcome = write(store);
        if store.overflowed() {
            halt(Some(Diagnostic::new(Kind::Limit, "there are more than two billion distinct values")));
        }
        outcome
    }
}
