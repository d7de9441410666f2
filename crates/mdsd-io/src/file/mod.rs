//! Files by their paths: the choice of format, errors that name the file, and safe replacement.

mod atomic;
mod format;
mod kind;
mod ledger;
pub(crate) mod load;
mod outputs;
mod save;
#[cfg(feature = "xlsx")]
mod workbook;

pub use atomic::write_atomically;
pub use format::FileFormat;

pub use load::{
    load_fiducial, load_launch_set, load_launch_set_with_key, load_readings, load_schedule, load_transfer_matrices,
    open,
};
pub use outputs::Outputs;
pub use save::{Saver, save_arrays, save_fiducial, save_launch_set, save_readings, save_schedule};
