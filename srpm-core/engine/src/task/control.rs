//! What controllers do to the task, and what they hear from it.

use std::mem;
use std::rc::Rc;

use super::Task;
use crate::command::{Change, CommandError};
use crate::controlled::{Denial, Item};

impl Task {
    pub(crate) fn create(&mut self, item: Item, change: Change) -> Result<(), Denial> {
        if let Some((path, label)) = change.psid()
            && let Some(objection) = self.host.holders.borrow().objection(&path, label)
        {
            return Err(CommandError::new(objection).into());
        }
        let config = Rc::make_mut(&mut self.config);
        self.controlled.create(config, item, change)?;
        self.reconciling.request();
        Ok(())
    }

    pub(crate) fn delete(&mut self, item: Item) -> Result<(), Denial> {
        let config = Rc::make_mut(&mut self.config);
        self.controlled.delete(config, item)?;
        self.reconciling.request();
        Ok(())
    }

    pub(super) fn tell_subscribers(&mut self) {
        let has_subscribers = !self.subscribers.is_empty();
        let journals = [
            &mut self.sessions.journal,
            &mut self.responder.receivers.journal,
        ];
        let entries = journals.map(|journal| {
            journal.has_subscribers = has_subscribers;
            mem::take(&mut journal.entries)
        });
        for (name, happening) in entries.into_iter().flatten() {
            self.subscribers.tell(name, happening);
        }
    }
}
