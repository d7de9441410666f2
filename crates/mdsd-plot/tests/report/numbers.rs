//! Reads the numbers back out of the page.

use mdsd_estimator::Interval;
use mdsd_estimator::results::{BudgetLine, ErrorSource};

use crate::{Case, cases};

/// What stands between each `open` and the next `close`.
fn between<'a>(text: &'a str, open: &str, close: &str) -> Vec<&'a str> {
    text.split(open).skip(1).map(|rest| rest.split_once(close).unwrap().0).collect()
}

/// The cells of each row of the first table after `title`.
fn table<'a>(page: &'a str, title: &str) -> Vec<Vec<&'a str>> {
    let table = between(page, title, "</table>")[0];
    between(table, "<tr>", "</tr>")
        .into_iter()
        .map(|row| between(row, "<td>", "</td>"))
        .filter(|row| !row.is_empty())
        .collect()
}

fn fact<'a>(page: &'a str, name: &str) -> &'a str {
    between(page, &format!("<tr><th>{name}</th><td>"), "</td>")[0]
}

/// The cell's numbers are these, each rounded to its last digit, which is no coarser than `finest`.
#[track_caller]
fn assert_shows(cell: &str, expected: &[f64], finest: f64) {
    let cell = cell.replace('−', "-");
    let words = cell.split(|c: char| c.is_whitespace() || "()".contains(c));
    let shown: Vec<&str> = words.filter(|word| word.parse::<f64>().is_ok()).collect();
    assert_eq!(shown.len(), expected.len(), "{cell} for {expected:?}");
    for (word, expected) in shown.into_iter().zip(expected) {
        let step = 0.1_f64.powi(word.split_once('.').map_or(0, |(_, decimals)| decimals.len() as i32));
        let is_right = (word.parse::<f64>().unwrap() - expected).abs() <= 0.5001 * step;
        assert!(is_right && step <= 1.0001 * finest, "{cell}: {word} for {expected}, to {finest}");
    }
}

fn half_width(interval: Interval) -> f64 {
    0.5 * (interval.high() - interval.low())
}

/// The estimate, if it is to be shown.
fn within(estimate: Option<f64>, interval: Interval) -> Vec<f64> {
    Vec::from_iter(estimate.filter(|estimate| (interval.low()..=interval.high()).contains(estimate)))
}

#[track_caller]
fn assert_shows_figure(cell: &str, estimate: Option<f64>, interval: Interval) {
    let ends = [interval.low(), interval.high()].into_iter().filter(|end| end.is_finite());
    let expected = Vec::from_iter(ends.chain([95.0]).chain(within(estimate, interval)));
    assert_shows(&cell.replace("(95 %)", "95.000000 "), &expected, half_width(interval) / 10.0);
    let decimals = cell.split(' ').next().unwrap().split_once('.').map_or(0, |(_, digits)| digits.len() as i32);
    assert!(decimals == 0 || 0.1_f64.powi(decimals) > half_width(interval) / 100.0, "{cell} has too many digits");
}

/// The first cell has the interval, and the second the estimate.
#[track_caller]
fn assert_shows_cells(cells: &[&str], estimate: Option<f64>, interval: Interval) {
    let ends = Vec::from_iter([interval.low(), interval.high()].into_iter().filter(|end| end.is_finite()));
    assert_shows(cells[0], &ends, half_width(interval) / 10.0);
    assert_shows(cells[1], &within(estimate, interval), half_width(interval) / 10.0);
}

#[track_caller]
fn assert_shows_size(cell: &str, size: f64, finest: f64) {
    match cell.strip_prefix("&lt;") {
        Some(bound) => assert!(size > 0.0 && (size..=finest).contains(&bound.parse().unwrap()), "{cell} for {size}"),
        None if size == 0.0 => assert_eq!(cell, "–"),
        None => assert_shows(cell, &[size], finest),
    }
}

#[test]
fn the_summary_has_the_middle_carriers_results() {
    for Case { results, page, .. } in cases() {
        let point = results.middle();
        if let Some((modes, intervals)) = point.modes().zip(point.intervals()) {
            assert_shows_figure(fact(&page, "Delay spread"), Some(modes.delay_spread()), intervals.delay_spread());
            assert_shows_figure(fact(&page, "Mean delay"), Some(modes.mean_delay()), intervals.mean_delay());
            let widest = intervals.delays().iter().map(|&interval| 2.0 * half_width(interval)).fold(0.0, f64::max);
            assert_shows(fact(&page, "Widest interval of a DMGD"), &[widest], widest / 20.0);
            let alone = modes.subspaces().unwrap().iter().filter(|subspace| subspace.indices().len() == 1).count();
            assert_shows(fact(&page, "Resolved modes"), &[alone as f64, results.mode_count() as f64], 1.0);
        }
        let loss = point.loss().unwrap();
        assert_shows_figure(fact(&page, "Mode-dependent loss"), loss.mdl_db(), loss.mdl_interval_db().unwrap());
        assert!(!page.contains('±'));

        let range = |values: Vec<f64>| {
            values.iter().fold(f64::MIN, |a, &b| a.max(b)) - values.iter().fold(f64::MAX, |a, &b| a.min(b))
        };
        let percents = point.drift().power_factors().map(|factors| 100.0 * &factors);
        let moved = point.drift().delays_ps().map(|delays| delays.to_owned()).into_iter().chain(percents);
        assert_shows(fact(&page, "Drift"), &Vec::from_iter(moved.map(|values| range(values.to_vec()))), 0.01);
    }
}

#[test]
fn the_tables_have_each_mode_and_each_group() {
    let mut kinds_seen = [0; 3];
    for Case { results, page, .. } in cases() {
        let point = results.middle();
        let of_all = point.modes().map(|modes| ("<h2>Delays</h2>", modes));
        for (title, modes) in of_all.into_iter().chain(point.lit_modes().map(|modes| ("that carry light</h2>", modes)))
        {
            let intervals = modes.intervals().unwrap().unwrap();
            let rows = table(&page, title);
            assert_eq!(rows.len(), modes.delays().len());
            for (mode, row) in rows.iter().enumerate() {
                let interval = intervals.delays()[mode];
                assert_shows(row[0], &[mode as f64 + 1.0], 1.0);
                assert_eq!(row.len(), 5 + usize::from(!intervals.unresolved().is_empty()), "no column is empty");
                assert_shows_cells(&row[1..], Some(modes.delays()[mode]), interval);
                let bound = modes.overlap_bounds().unwrap().unwrap()[mode];
                let shown: f64 = row.last().unwrap().parse().unwrap();
                assert!((0.0..0.01).contains(&(bound - shown)), "{shown} for {bound}");
                let named = results
                    .mode_names()
                    .unwrap()
                    .iter()
                    .position(|name| row[3].starts_with(&format!("{name} ")))
                    .unwrap();
                let shares = modes.vectors().row(mode).mapv(|z| 100.0 * z.norm_sqr());
                assert!(shares.iter().all(|&share| share <= shares[named]));
                assert_shows(row[3], &[shares[named]], 1.0);
            }
        }
        let unresolved = point.intervals().map_or(&[][..], |intervals| intervals.unresolved());
        for (index, run) in unresolved.iter().enumerate() {
            let row = &table(&page, "that are not resolved</summary>")[index];
            assert_shows(row[0], &[run.indices().start as f64 + 1.0, run.indices().end as f64], 1.0);
            let (interval, finest) = (run.delay_interval(), half_width(run.delay_interval()) / 10.0);
            assert_shows(row[1], &[interval.low(), interval.high()], finest);
            assert_shows(row[2], &within(Some(run.delay()), interval), finest);
            assert_shows(row[3], &[run.width_bound()], finest);
        }
        for (index, group) in point.groups().iter().enumerate() {
            let row = &table(&page, "<h2>Mode groups</h2>")[index];
            assert_shows_cells(&row[2..], group.delay_ps(), group.delay_interval_ps().unwrap());
            assert_shows_cells(&row[4..], group.loss_db(), group.loss_interval_db().unwrap());
        }
        for (seen, is_there) in
            kinds_seen.iter_mut().zip([point.lit_modes().is_some(), !unresolved.is_empty(), !point.groups().is_empty()])
        {
            *seen += usize::from(is_there);
        }
    }
    assert!(!kinds_seen.contains(&0), "{kinds_seen:?}");
}

#[test]
fn the_budget_has_each_sources_size_and_the_whole() {
    for Case { results, page, .. } in cases() {
        let (summary, budget) = (results.summary(), results.middle().error_budget().unwrap());
        assert!(fact(&page, "Largest error").ends_with(&budget.largest().remedy().to_string()));
        let (header, rows) = (
            between(between(&page, "<h2>Uncertainty budget</h2>", "</tr>")[0], "<th>", "</th>"),
            table(&page, "<h2>Uncertainty budget</h2>"),
        );
        type Size = fn(&BudgetLine) -> Option<f64>;
        let columns: [(_, _, Size); 4] = [
            ("Rms delay (ps)", summary.rms_delay_ps(), |line| line.rms_delay_ps),
            ("Delay spread (ps)", summary.mean_delay_spread_ps(), |line| line.mean_delay_spread_ps),
            ("Rms MDL (dB)", summary.rms_mdl_db(), |line| line.rms_mdl_db),
            ("MDL (dB)", summary.mean_mdl_db(), |line| line.mean_mdl_db),
        ];
        let cell = |column: &str, source: &str| {
            let column = header.iter().position(|&name| name == column)?;
            Some(rows.iter().find(|row| row[0].eq_ignore_ascii_case(source)).unwrap()[column])
        };
        for (name, figure, size) in columns {
            assert_eq!(cell(name, "All together").is_some(), figure.half_width().is_some());
            let Some(whole) = figure.half_width() else { continue };
            assert_shows(cell(name, "All together").unwrap(), &[whole], whole / 10.0);
            for line in summary.budget() {
                assert_shows_size(cell(name, &line.source.to_string()).unwrap(), size(line).unwrap(), whole / 10.0);
            }
        }
        let noise = cell("A typical DMGD (ps)", "The delays' noise");
        assert_eq!(noise.is_some(), results.middle().intervals().is_some());
        noise.iter().for_each(|cell| assert_shows_size(cell, budget.size(ErrorSource::DelayNoise), 1.0));
        assert_eq!(between(between(&page, "not checked</h2>", "</ul>")[0], "<li>", "</li>"), results.assumptions());
    }
}

#[test]
fn each_attenuation_mode_has_its_loss_and_interval() {
    for Case { results, page, .. } in cases() {
        let loss = results.middle().loss().unwrap();
        let rows = table(&page, "<h2>Loss</h2>");
        assert_eq!(rows.len(), results.mode_count());
        for ((row, &interval), estimate) in
            rows.iter().rev().zip(loss.mode_loss_intervals_db().unwrap()).zip(loss.mode_losses_db())
        {
            assert_shows_cells(&row[1..], Some(estimate), interval);
        }
    }
}

#[test]
fn a_plot_over_the_band_has_each_wavelength_above_its_frequency() {
    let [_, Case { page, .. }, _] = cases();
    let chart = between(&page, "<svg", "</svg>").into_iter().find(|own| own.contains("Wavelength (nm)")).unwrap();
    let ticks = |range: std::ops::Range<f64>| {
        let tick = |text: &str| {
            Some((text.split_once('"')?.0.parse::<f64>().ok()?, text.split_once('>')?.1.trim().parse::<f64>().ok()?))
        };
        Vec::from_iter(
            between(chart, "<text x=\"", "</text>").into_iter().filter_map(tick).filter(|own| range.contains(&own.1)),
        )
    };
    let (frequencies, wavelengths) = (ticks(193.39..193.41), ticks(1550.0..1551.0));
    let ([first, .., last], [_, _, ..]) = (&frequencies[..], &wavelengths[..]) else { panic!("{chart}") };
    for (x, wavelength_nm) in wavelengths {
        let expected = first.0 + (299_792.458 / wavelength_nm - first.1) * (last.0 - first.0) / (last.1 - first.1);
        assert!((x - expected).abs() < 8.0, "{wavelength_nm} nm is at {x}, and not at {expected}");
    }
}
