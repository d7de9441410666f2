//! Reads a text export: takes it apart, finds its time base and channels, and streams its rows.

use std::io::Read;

use stokes_core::marks::is_mark;
use stokes_core::message::{Message, Remedy};

use super::clock::{self, Timing};
use super::columns::{Column, Roles};
use super::rows::Rows;
use super::sections::Sections;
use super::segments::ChannelPlan;
use super::settings::{Fact, Setting, Settings};
use super::{Recording, TraceReader, channel, segments};
use crate::error::{fault, malformed, some_of, unsettled};
use crate::remark::{Remark, Remarks};
use crate::settings::{DELIMITER, FIRST_LINE, TIME_COLUMN, VALUE_COLUMN};
use crate::text::names::{is_one_of, is_state};
use crate::text::{self, Delimiter, Layout, Row, Text};
use crate::{Error, Result};

struct Plan {
    layout: Layout,
    signal: ChannelPlan,
    reference: Option<ChannelPlan>,
}

/// What one block of lines holds.
#[derive(Default)]
struct Block {
    signal: Rows,
    reference: Rows,
    /// The error of a line of words after the last row, which stands unless the rows end there.
    remark: Option<Error>,
}

pub(super) fn read(input: impl Read, reader: &TraceReader) -> Result<Recording> {
    let text = Text::new(input)?;
    let Plan { layout, signal, reference } = plan(&text, reader)?;
    let parse = |block: &mut Block, row: &Row<'_>| match push(&signal, row, &mut block.signal) {
        Ok(()) if block.remark.is_some() => block.remark.take().map_or(Ok(()), Err),
        Ok(()) => reference.as_ref().map_or(Ok(()), |reference| push(reference, row, &mut block.reference)),
        Err(error) if row.is_remark() => {
            block.remark.get_or_insert(error);
            Ok(())
        }
        Err(error) => Err(block.remark.take().unwrap_or(error)),
    };
    let mut signal_rows = Rows::default();
    let mut reference_rows = Rows::default();
    let mut remark = None;
    text.rows(&layout, parse, |block| {
        if let Some(error) = remark.take_if(|_| !block.signal.values.is_empty()) {
            return Err(error);
        }
        remark = remark.take().or(block.remark);
        signal_rows.append(&block.signal)?;
        reference_rows.append(&block.reference)
    })?;
    let recording = segments::split(signal_rows, signal, reader)?;
    match reference {
        Some(reference) => recording.with_reference(segments::split(reference_rows, reference, reader)?),
        None => Ok(recording),
    }
}

#[inline(always)]
fn push(channel: &ChannelPlan, row: &Row<'_>, rows: &mut Rows) -> Result<()> {
    let time = channel.clock.column().map(|column| row.number(column)).transpose()?;
    let value = match row.optional_number(channel.column)? {
        Some(value) if is_mark(value) => return Err(row.refuse(channel.column, text::A_MARK)),
        Some(value) => value,
        None => f64::NAN,
    };
    rows.push(row.line, time, value);
    Ok(())
}

/// Whether text has rows of numbers, and is not a launch set, readings or a schedule.
pub(super) fn has_samples(text: &Text<'_>) -> bool {
    let is_of_table = |name: &String| is_state(name) || is_one_of(name, &["role", "re1", "im1"]);
    Sections::find(&text.head(), None, &TraceReader::new()).is_some_and(|sections| {
        !sections.names.iter().any(is_of_table) && sections.numbers.iter().any(|column| column.len() > 1)
    })
}

fn plan(text: &Text<'_>, reader: &TraceReader) -> Result<Plan> {
    let known = |wanted: char| {
        let found = Delimiter::ALL.into_iter().find(|delimiter| char::from(delimiter.byte()) == wanted);
        found
            .ok_or_else(|| malformed(format!("{wanted:?} is no delimiter: use a comma, a semicolon, a tab or a space")))
    };
    let no_samples = || {
        let remedy = Remedy::new("if they are there, say where ({}, {})").with(FIRST_LINE).with(DELIMITER);
        unsettled("found no samples, which are rows of a time and a value", remedy)
    };
    let head = text.head();
    let sections = &Sections::find(&head, reader.delimiter.map(known).transpose()?, reader).ok_or_else(no_samples)?;
    let layout = sections.layout();
    let settings = Settings::of(sections);
    let roles = Roles::of(sections, &settings, reader);
    let refuse = |message: Message| layout.error(with_findings(message, sections, &layout, &roles));
    check_columns(sections, &roles, reader).map_err(refuse)?;

    let names = roles.channel_names(&settings);
    let stated = roles.channels.iter().position(|column| Some(column.index + 1) == reader.value_column);
    let choice = channel::choose(&names, stated, reader).map_err(|cause| layout.error(cause))?;
    let channel_plan = |position: usize, remark: Option<Remark>| {
        let mut remarks = Remarks::default();
        remarks.extend(remark);
        let column = &roles.channels[position];
        let count = |fact| settings.about(fact, column.index).find_map(Setting::count);
        let timing = Timing { channel: column.index, roles: &roles, settings: &settings, reader };
        Result::Ok(ChannelPlan {
            name: channel::shown(&names[position], position),
            column: column.index,
            exponent: clock::value_exponent(column, &settings).map_err(|cause| layout.error(cause))?,
            clock: timing.clock(sections.cell_with_unit_of_time(), &mut remarks).map_err(refuse)?,
            is_time_guessed: reader.time_column.is_none()
                && roles.time_of(column.index).is_some_and(|time| !time.is_named_time()),
            stated_length: count(Fact::Length),
            stated_segments: count(Fact::Segments),
            remarks,
        })
    };
    let signal = channel_plan(choice.signal, choice.remark)?;
    let reference = choice.reference.map(|position| channel_plan(position, None)).transpose()?;
    Ok(Plan { layout, signal, reference })
}

fn check_columns(sections: &Sections<'_>, roles: &Roles<'_>, reader: &TraceReader) -> std::result::Result<(), Message> {
    if let Some(number) = reader.time_column.flatten().filter(|_| roles.times.is_empty()) {
        return Err(format!("column {number} holds no times").into());
    }
    if let Some(number) = reader.value_column.filter(|&number| roles.channels.iter().all(|own| own.index + 1 != number))
    {
        return Err(format!("column {number} holds no samples").into());
    }
    if roles.channels.is_empty() {
        return Err(fault(
            "there are no samples beside the times",
            Remedy::new("say which column has them ({})").with(VALUE_COLUMN),
        ));
    }
    if let [whole, fraction] = &roles.channels[..]
        && sections.delimiter == Delimiter::Comma
        && sections.numbers.len() == 2
        && sections.names.is_empty()
        && reader.delimiter.is_none()
        && whole.numbers.iter().all(|number| number.fract() == 0.0)
        && fraction.numbers.iter().all(|number| number.fract() == 0.0 && *number >= 0.0)
    {
        let remedy = Remedy::new("give {} as a comma or a space").with(DELIMITER);
        return Err(fault("the rows may be two channels or one with decimal commas", remedy));
    }
    Ok(())
}

/// Adds what was recognized to a message about what was not, and how to state another layout.
fn with_findings(message: Message, sections: &Sections<'_>, layout: &Layout, roles: &Roles<'_>) -> Message {
    let line = sections.body().first().map_or(1, |line| line.number);
    // A row may be wider than its header.
    let name = |index: usize| layout.names.get(index).cloned().unwrap_or_else(|| Layout::position(index));
    let listed = |columns: &[Column<'_>]| match columns {
        [] => "no column".to_owned(),
        _ => some_of(columns.iter().map(|column| format!("{:?}", name(column.index)))),
    };
    let cause = format!(
        "the rows begin on line {line}, with times in {} and samples in {}, but {}",
        listed(&roles.times),
        listed(&roles.channels),
        message.cause()
    );
    let layout =
        Remedy::new("{}, {} and {} state another layout").with(FIRST_LINE).with(TIME_COLUMN).with(VALUE_COLUMN);
    fault(
        cause,
        match message.remedy() {
            Some(remedy) => remedy.clone().or_else(layout),
            None => layout,
        },
    )
}
