//! The mean trace, in a file beside its readings. In their own file it would stop a spreadsheet or a script from reading them as a table.

use std::io::BufReader;
use std::path::{Path, PathBuf};

use mdsd_estimator::pulse::ImpulseResponse;
use ndarray::{Array1, ArrayView1};

use super::{Quantity, Readings};
use crate::array::Container;
use crate::error::malformed;
use crate::{Result, Saver, open};

pub(crate) const RESPONSE_ENDING: &str = ".response.npz";
const TIMES: &str = "time_ps";
const RESPONSE: &str = "response";
const LAUNCHED: &str = "launched";

fn path_beside(readings: &Path) -> PathBuf {
    readings.with_added_extension(&RESPONSE_ENDING[1..])
}

impl Readings {
    /// Saves any impulse response, unless the readings went to a device or a pipe.
    pub(crate) fn save_response(&self, saver: Saver, readings: &Path) -> Result<()> {
        let is_in_a_folder = readings.symlink_metadata().is_ok_and(|own| own.is_file());
        let Some(own) = self.response.as_ref().filter(|_| is_in_a_folder) else { return Ok(()) };
        let times = Array1::from_shape_fn(own.heights().len(), |bin| own.start() + own.step() * bin as f64);
        let curves = [(RESPONSE, Some(own.heights())), (LAUNCHED, own.launched())];
        let curves = curves.into_iter().filter_map(|(key, curve)| Some((key, ArrayView1::from(curve?))));
        saver.arrays(path_beside(readings), [(TIMES, times.view())].into_iter().chain(curves))
    }

    /// With the one beside their file. Readings without widths are not from its traces.
    pub(crate) fn with_response_beside(self, readings: &Path) -> Result<Self> {
        let path = path_beside(readings);
        if self.values(Quantity::RmsWidthPs).is_none() || !path.is_file() {
            return Ok(self);
        }
        let read = || {
            let mut container = Container::open(BufReader::new(open(&path)?))?;
            let has_launched = container.has(LAUNCHED);
            let mut curve = |key| container.read_as::<f64>(Some(key)).map(Vec::from_iter);
            let [start, second, ..] = curve(TIMES)?[..] else {
                return Err(malformed("an impulse response needs two times"));
            };
            ImpulseResponse::new(
                start,
                second - start,
                curve(RESPONSE)?,
                has_launched.then(|| curve(LAUNCHED)).transpose()?,
            )
            .map_err(malformed)
        };
        Ok(Self { response: Some(read().map_err(|error| error.in_file(&path))?), ..self })
    }
}
