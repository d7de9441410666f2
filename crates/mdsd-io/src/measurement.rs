//! Readings and their launch set → the estimator's measurement.

use mdsd_estimator::{LaunchSet, Measurement, Results, Shape};
use stokes_core::message::Explain;

use crate::error::malformed;
use crate::{LabelledSet, Quantity, Readings, Result, TransferMatrices};

impl TransferMatrices {
    /// The measurement behind a mode converter with this one matrix, or this stack over its frequencies.
    ///
    /// # Errors
    /// [`Format`](crate::Error::Format) unless they are N × N, or for a stack with no frequencies.
    pub fn as_converter_of(&self, measurement: Measurement) -> Result<Measurement> {
        let modes = measurement.set().modes();
        let matrices = self.matrices();
        match (matrices.shape(), self.frequencies_thz()) {
            (shape, _) if shape == [1, modes, modes] => {
                Ok(measurement.converter(matrices.index_axis(ndarray::Axis(0), 0)))
            }
            (shape, Some(frequencies)) if shape[1..] == [modes; 2] => {
                Ok(measurement.converter_stack(frequencies, matrices))
            }
            (shape, _) => Err(malformed(format!(
                "it has the shape {shape:?}, but must be one {modes} × {modes} matrix, or a stack of them beside an array frequency_thz or wavelength_nm"
            ))),
        }
    }
}

impl LabelledSet {
    /// States to launch after these results, such as their modes or a next round's, with the results' names of modes.
    ///
    /// # Errors
    /// As [`with_mode_names`](Self::with_mode_names).
    pub fn for_results(set: LaunchSet, results: &Results) -> Result<Self> {
        match results.mode_names() {
            Some(names) => Self::from(set).with_mode_names(names),
            None => Ok(set.into()),
        }
    }

    /// A measurement with this set's labels, names of modes and remarks, and no column yet.
    pub fn measurement(&self) -> Measurement {
        let remarks = self.remarks().iter().map(|remark| remark.message().after("launch set: "));
        let measurement = Measurement::new(self.set()).state_labels(self.labels()).remarks(remarks);
        match self.mode_names() {
            Some(names) => measurement.mode_names(names),
            None => measurement,
        }
    }
}

impl Readings {
    /// The measurement of these readings, ready for [`Measurement::analyze`]. Its warnings and errors name the
    /// file's lines and the set's labels, and begin with the two files' own warnings.
    ///
    /// A row with a blank keeps its other value. If there are both times and steps, the steps only order the rows that have one
    /// time. Phases need their [modulation frequency](Measurement::modulation_ghz).
    ///
    /// ```
    /// let launch = mdsd_io::read_launch_set("re_1,im_1,re_2,im_2\n1,0,0,0\n0,0,1,0\n1,0,1,0\n1,0,0,1\n".as_bytes())?;
    /// let readings = mdsd_io::read_readings("state,delay_ps\n1,11\n2,9\n3,10\n4,10\n".as_bytes())?;
    /// let results = readings.measurement(&launch)?.sigma_ps(0.01).analyze()?;
    /// println!("{results}");
    /// # assert!((results.points()[0].modes().unwrap().delay_spread() - 2.0).abs() < 1e-12);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    /// As [`schedule`](Self::schedule).
    pub fn measurement(&self, launch: &LabelledSet) -> Result<Measurement> {
        Ok(self.fill(launch.measurement().states(self.all_rows().schedule(launch)?)))
    }

    /// Gives these columns, lines and remarks to a measurement that has each row's state already. The rows' own labels
    /// play no part.
    pub fn fill(&self, measurement: Measurement) -> Measurement {
        let rows = self.all_rows();
        let remarks = rows.remarks().iter().map(|remark| remark.message().after("readings: "));
        let mut measurement = measurement.remarks(remarks).allow_blanks();
        if let Some(lines) = rows.lines_in_file() {
            measurement = measurement.lines(lines.iter().copied());
        }

        for quantity in Quantity::ALL {
            let Some(values) = rows.values(quantity) else { continue };
            // A long sweep need not hold one σ millions of times.
            let is_constant = || values.iter().all(|&value| value == values[0]) && !values.is_empty();
            measurement = match quantity {
                Quantity::SigmaPs if is_constant() => measurement.sigma_ps(values[0]),
                Quantity::SigmaMw if is_constant() => measurement.power_sigma(values[0]),
                Quantity::DelayPs => measurement.delays_ps(values),
                Quantity::PowerMw => measurement.powers(values),
                Quantity::SigmaPs => measurement.sigmas_ps(values),
                Quantity::FrequencyThz => measurement.frequencies_thz(values),
                Quantity::SigmaMw => measurement.power_sigmas(values),
                Quantity::Step => measurement.times(values),
                Quantity::TimeS => measurement.times(&untied(values, rows.values(Quantity::Step))),
                Quantity::LaunchedMw => measurement.launched_powers(values),
                Quantity::PhaseRad => measurement.phases_rad(values),
                Quantity::RmsWidthPs => measurement.shapes(Shape::WidthPs, values),
                Quantity::LaunchedRmsWidthPs => measurement.shapes(Shape::LaunchedWidthPs, values),
                Quantity::GateWeight => measurement.shapes(Shape::GateWeight, values),
                Quantity::BetweenGates => measurement.shapes(Shape::BetweenGates, values),
                Quantity::InOtherGates => measurement.shapes(Shape::InOtherGates, values),
            };
        }
        self.impulse_response().cloned().into_iter().fold(measurement, Measurement::impulse_response)
    }
}

/// The times, with those that a coarse clock made equal spread over its tick by their steps.
fn untied(times: &[f64], steps: Option<&[f64]>) -> Vec<f64> {
    let mut untied = times.to_vec();
    let Some(steps) = steps.filter(|steps| steps.len() == times.len()) else { return untied };
    let mut order = Vec::from_iter(0..times.len());
    order.sort_by(|&a, &b| times[a].total_cmp(&times[b]).then(steps[a].total_cmp(&steps[b])));
    let gaps = order.windows(2).map(|pair| times[pair[1]] - times[pair[0]]);
    let tick = gaps.filter(|&gap| gap > 0.0).reduce(f64::min).unwrap_or(1.0);
    for rows in order.chunk_by(|&a, &b| times[a] == times[b]) {
        let [first, last] = [rows[0], rows[rows.len() - 1]].map(|row| steps[row]);
        rows.iter().for_each(|&row| untied[row] += tick * (steps[row] - first) / (last - first + 1.0));
    }
    untied
}
