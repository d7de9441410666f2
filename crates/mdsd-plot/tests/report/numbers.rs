//! Reads the numbers back out of the page.

use mdsd_estimator::Interval;
use mdsd_estimator::results::ErrorSource;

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
}

#[test]
fn the_summary_has_the_middle_carriers_results() {
    for Case { results, page, .. } in cases() {
        let point = results.middle();
        if let Some((modes, intervals)) = point.modes().zip(point.intervals()) {
            assert_shows_figure(fact(&page, "Delay spread"), Some(modes.delay_spread()), intervals.delay_spread());
            assert_shows_figure(fact(&page, "Mean delay"), Some(modes.mean_delay()), intervals.mean_delay());
            let widest = intervals.delays().iter().map(|&interval| 2.0 * half_width(interval)).fold(0.0, f64::max);
            assert_shows(fact(&page, "Widest interval of a DMGD"), &[widest], 1e-4);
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
                assert_shows(row[1], &[interval.low(), interval.high()], half_width(interval) / 10.0);
                assert_shows(row[2], &within(Some(modes.delays()[mode]), interval), half_width(interval) / 10.0);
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
            assert_shows_figure(row[2], group.delay_ps(), group.delay_interval_ps().unwrap());
            assert_shows_figure(row[3], group.loss_db(), group.loss_interval_db().unwrap());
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
fn the_error_budget_names_the_largest_source_and_what_lowers_it() {
    for Case { results, page, .. } in cases() {
        let budget = results.middle().error_budget().unwrap();
        assert!(fact(&page, "Largest error").ends_with(&budget.largest().remedy().to_string()));
        let rows = table(&page, "<h2>Error budget</h2>");
        assert_eq!(rows[0][0], budget.largest().to_string());
        for &source in ErrorSource::ALL {
            let cell = rows.iter().find(|row| row[0] == source.to_string()).map_or("0", |row| row[1]);
            assert_shows(cell, &[100.0 * budget.share(source)], 1.0);
        }
    }
}
