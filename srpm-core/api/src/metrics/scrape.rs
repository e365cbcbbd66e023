//! One reading of all the metrics. A family's lines must stand together, so all of it is kept
//! until it has been read: compressed, and once for all the clients that asked at the same time.

use std::collections::BTreeMap;
use std::io;
use std::ops::Range;
use std::sync::{Arc, Weak};
use std::time::Instant;

use hyper::body::Bytes;
use srpm_view::Request;
use tokio::sync::Mutex;

use super::exposition::Exposition;
use super::router::Router;
use super::{policies, sessions};
use crate::caller::{Pages, Stopped};
use crate::clients::{Evicted, Spool};
use crate::shared::Shared;

/// Enough text to compress well.
const ITEMS_PER_PART: usize = 64;

#[derive(Debug, thiserror::Error)]
pub(super) enum Failure {
    #[error(transparent)]
    Stopped(#[from] Stopped),
    #[error(transparent)]
    Evicted(#[from] Evicted),
}

pub(super) struct Scrape {
    began: Instant,
    spool: Spool,
    /// Where in the spool the parts of each family are.
    parts: BTreeMap<&'static str, Vec<Range<usize>>>,
    /// The length of the uncompressed text.
    pub length: usize,
}

#[derive(Default)]
pub(super) struct Scrapes {
    latest: Mutex<Weak<Scrape>>,
}

impl Scrapes {
    /// A scrape that began no earlier than this call.
    pub(super) async fn fresh(&self, shared: &Shared) -> Result<Arc<Scrape>, Failure> {
        let asked = Instant::now();
        let mut latest = self.latest.lock().await;
        if let Some(scrape) = latest.upgrade().filter(|scrape| scrape.began > asked) {
            return Ok(scrape);
        }
        let scrape = Arc::new(Scrape::take(shared).await?);
        *latest = Arc::downgrade(&scrape);
        Ok(scrape)
    }
}

impl Scrape {
    async fn take(Shared { caller, budget }: &Shared) -> Result<Self, Failure> {
        let mut scrape = Self {
            began: Instant::now(),
            spool: budget.spool(),
            parts: BTreeMap::new(),
            length: 0,
        };
        let mut exposition = Exposition::default();
        caller.catch_up().await?;
        Router::ask(caller).await?.write(&mut exposition);
        let pages = caller.pages(None, Request::Policies);
        scrape.add(pages, policies::write, &mut exposition).await?;
        let pages = caller.pages(None, Request::Sessions);
        scrape.add(pages, sessions::write, &mut exposition).await?;
        Ok(scrape)
    }

    async fn add<K, T>(
        &mut self,
        mut pages: Pages<'_, K, T>,
        write: fn(&T, &mut Exposition),
        exposition: &mut Exposition,
    ) -> Result<(), Failure> {
        let mut count = 0;
        while let Some(page) = pages.next().await? {
            for item in page {
                write(&item, exposition);
                count += 1;
                if count % ITEMS_PER_PART == 0 {
                    self.store(exposition)?;
                }
            }
        }
        Ok(self.store(exposition)?)
    }

    fn store(&mut self, exposition: &mut Exposition) -> Result<(), Evicted> {
        self.spool.restart_wait();
        for (family, text) in exposition.take() {
            let start = self.spool.len()?;
            (self.spool).push(&lz4_flex::compress_prepend_size(text.as_bytes()))?;
            let parts = self.parts.entry(family).or_default();
            parts.push(start..self.spool.len()?);
            self.length += text.len();
        }
        Ok(())
    }

    pub(super) fn text(self: Arc<Self>) -> impl Iterator<Item = io::Result<Bytes>> {
        let parts = Vec::from_iter(self.parts.values().flatten().cloned());
        parts.into_iter().map(move |part| {
            let compressed = self.spool.peek(part).map_err(io::Error::other)?;
            let text = lz4_flex::decompress_size_prepended(&compressed);
            Ok(text.map_err(io::Error::other)?.into())
        })
    }
}
