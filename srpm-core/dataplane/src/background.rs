//! Asking the kernel on a thread of its own. Most questions about interfaces need a lock that
//! another tool can hold for longer than probes can wait.

use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender};
use std::sync::{Mutex, PoisonError};
use std::thread;
use std::time::Duration;

/// One question is out at a time. The thread starts with the first, and ends when this is dropped.
pub struct Background<Question, Answer, Memory = ()> {
    name: &'static str,
    work: fn(Question, &mut Memory) -> Answer,
    /// The mutex is never locked: it is there because `Counters` is `Sync`, and a receiver is not.
    thread: Option<(Sender<Question>, Mutex<Receiver<Answer>>)>,
    is_busy: bool,
}

impl<Question, Answer, Memory> Background<Question, Answer, Memory>
where
    Question: Send + 'static,
    Answer: Send + 'static,
    Memory: Default + 'static,
{
    pub fn new(name: &'static str, work: fn(Question, &mut Memory) -> Answer) -> Self {
        Self {
            name,
            work,
            thread: None,
            is_busy: false,
        }
    }

    pub fn is_busy(&self) -> bool {
        self.is_busy
    }

    /// Call it only while it is not busy.
    pub fn ask(&mut self, question: Question) {
        let (name, work) = (self.name, self.work);
        let (questions, _) = self.thread.get_or_insert_with(|| {
            let ((questions, inbox), (outbox, answers)) = (mpsc::channel(), mpsc::channel());
            // A failure shows as a closed channel.
            let _ = thread::Builder::new().name(name.into()).spawn(move || {
                let mut memory = Memory::default();
                (inbox.iter()).all(|it| outbox.send(work(it, &mut memory)).is_ok());
            });
            (questions, Mutex::new(answers))
        });
        let _ = questions.send(question);
        self.is_busy = true;
    }

    /// `None` if no question is out, or its answer takes longer.
    pub fn answer(&mut self, timeout: Duration) -> Option<Answer> {
        let (_, answers) = self.thread.as_mut().filter(|_| self.is_busy)?;
        let answers = answers.get_mut().unwrap_or_else(PoisonError::into_inner);
        let answer = answers.recv_timeout(timeout);
        self.is_busy = matches!(answer, Err(RecvTimeoutError::Timeout));
        if matches!(answer, Err(RecvTimeoutError::Disconnected)) {
            self.thread = None;
        }
        answer.ok()
    }
}
