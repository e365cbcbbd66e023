//! `show performance-measurement sessions`.

mod listing;
mod reflector;
mod results;
mod session;
mod text;

pub use listing::Listing;
pub use reflector::{ClassOfService, Clocks, Location, ReflectorView};
pub use results::{DataLossView, Delay, Delays, DirectLossView, Loss, LossView, Results};
pub use session::{FirstHop, Leaf, PathName, SessionView, Sessions, Sweep, SweptBy, SweptPath};
