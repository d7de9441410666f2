//! The columns of readings beyond delay and power, blanks, and schedules.

use std::f64::consts::PI;

use mdsd_io::{Quantity, Readings, read_launch_set, read_readings, read_schedule, write_readings};

use crate::{assert_fails, written};

fn read(file: &str) -> Readings {
    read_readings(file.as_bytes()).unwrap_or_else(|error| panic!("{file}: {error}"))
}

fn as_text(readings: &Readings) -> String {
    String::from_utf8(written(|file| write_readings(file, readings)).into_inner()).unwrap()
}

#[test]
fn every_column_is_written_in_its_place_and_read_back() {
    let file = "state,delay_ps,power_mw,sigma_ps,frequency_thz,sigma_mw,step,time_s,launched_mw,phase_rad\n\
                a,1.0,2.0,3.0,4.0,5.0,6,7.0,8.0,9.0\n";
    let readings = read(file);
    assert_eq!(readings.values(Quantity::LaunchedMw).unwrap(), [8.0]);
    assert_eq!(as_text(&readings), file);
}

#[test]
fn the_blank_sigma_that_earlier_versions_wrote_is_an_empty_column() {
    let readings = read("state,power_mw,sigma_ps,sigma_mw\na,2.0,NaN,0.1\n");
    assert_eq!(as_text(&readings), "state,power_mw,sigma_mw\na,2.0,0.1\n");
    assert!(matches!(readings.remarks(), [only] if mdsd_io::stokes_core::message::Explain::message(only).is_note()));
}

#[test]
fn their_names_and_units_are_converted() {
    for (column, cell, quantity, expected) in [
        ("Power std (µW)", "30", Quantity::SigmaMw, 0.03),
        ("sigma_db", "0.001", Quantity::SigmaMw, 2.0 * (10_f64.powf(0.0001) - 1.0)),
        ("Shot no.", "12", Quantity::Step, 12.0),
        ("Elapsed time [min]", "1.5", Quantity::TimeS, 90.0),
        ("time_ms", "250", Quantity::TimeS, 0.25),
        ("Launch power (dBm)", "10", Quantity::LaunchedMw, 10.0),
        ("Phase (°)", "-90", Quantity::PhaseRad, -PI / 2.0),
    ] {
        let readings = read(&format!("state,{column},power_mw\n1,{cell},2"));
        assert!((readings.values(quantity).unwrap()[0] / expected - 1.0).abs() < 2e-4, "{column}");
        assert!(readings.remarks().is_empty(), "{column}");
    }
}

#[test]
fn a_phase_may_be_the_only_reading() {
    let readings = read("state,phase_deg\n1,180\n2,");
    assert_eq!(readings.values(Quantity::PhaseRad).unwrap(), [PI]);
    assert_fails(read_readings(&b"state,phase_deg\n1,x"[..]), "line 2");
    assert_fails(read_readings(&b"state,phase\n1,2"[..]), "phase_deg, and has \"state\", \"phase\"");
}

#[test]
fn a_labs_own_column_with_one_of_the_names_is_left_out_with_a_warning() {
    let plain = read("state,delay_ps,sigma_ps\n1,5,1\n2,6,1");
    for (columns, first, second) in [
        ("step", "coarse", "fine"),
        ("step", "0.5", "0.5"),
        ("step", "1", ""),
        ("step,shot", "1,1", "2,2"),
        ("Time (s)", "12:03:01", "12:03:02"),
        ("time", "1", "2"),
        ("launched_mw", "0", "1"),
        ("sigma_mw", "0", "0"),
        ("phase_deg", "10", ""),
        ("fingerprint", "left thumb", "7"),
    ] {
        let readings = read(&format!("state,delay_ps,sigma_ps,{columns}\n1,5,1,{first}\n2,6,1,{second}"));
        assert_eq!(readings, plain, "{columns}");
        assert!(matches!(readings.remarks(), [only] if only.to_string().contains("ignored")), "{columns}");
    }
}

#[test]
fn a_reading_under_another_name_is_never_dropped_in_silence() {
    for (file, name) in [
        ("state,Laufzeit (ps),power_mw,sigma_ps\n1,-5.8,0.8,0.01", "\"Laufzeit (ps)\""),
        ("state,time_ns,power_mw\n1,-5.8,0.8", "\"time_ns\""),
        ("state,ps,power_mw\n1,-5.8,0.8", "\"ps\""),
        ("state,delay_ps,Fehler (ps)\n1,-5.8,0.1", "\"Fehler (ps)\""),
        ("state,power_mw,Monitor (mW)\n1,0.8,0.1", "launched_mw"),
        ("state,time_s,power_mw\n1,2e-9,0.8\n2,3e-9,0.8", "delay_s"),
    ] {
        assert!(read(file).remarks()[0].to_string().contains(name), "{file}");
    }
    assert_fails(read_readings(&b"state,Laufzeit (ps)\n1,2"[..]), "\"Laufzeit (ps)\"");
}

#[test]
fn a_row_with_one_of_two_readings_is_not_lost() {
    let kept = "state,delay_ps,power_mw,sigma_ps\n1,1.0,0.5,0.1\n2,2.0,NaN,0.1\n3,NaN,0.7,NaN\n";
    let readings = read(&format!("{kept}4,,,\n5,5.0,,\n"));
    assert_eq!(readings.states().collect::<Vec<_>>(), ["1"]);
    assert_eq!(as_text(&readings), kept);
    let apart = "state,delay_ps,power_mw\n1,1.0,NaN\n1,NaN,0.5\n";
    assert_eq!(as_text(&read(apart)), apart);
}

#[test]
fn numbers_of_any_type_make_columns() {
    let readings = Readings::new(["1", "2"]).unwrap().with_numbers(Quantity::DelayPs, [0.5_f32, -2.0]).unwrap();
    let readings = readings.with_numbers(Quantity::Step, 7_u64..9).unwrap();
    assert_eq!(as_text(&readings), "state,delay_ps,step\n1,0.5,7\n2,-2.0,8\n");
    assert_fails(readings.with_numbers(Quantity::PowerMw, [-1_i16, 1]), "cannot be negative");
}

#[test]
fn states_that_count_from_another_origin_get_a_hint() {
    let refusal = |launch: &str, states: [&str; 2]| {
        let launch = read_launch_set(launch.as_bytes()).unwrap();
        Readings::new(states).unwrap().schedule(&launch).unwrap_err().to_string()
    };
    assert!(refusal("1,0\n0,1i", ["0", "1"]).contains("states seem to count from 0"));
    assert!(refusal("state,mode_1,mode_2\n0,1,0\n1,0,1i", ["1", "2"]).contains("states seem to count from 1"));
    assert!(!refusal("1,0\n0,1i", ["0", "2"]).contains("seem"));
}

#[test]
fn a_schedule_is_put_in_order_and_checked() {
    let schedule = read_schedule(&b"Run 4\nState;Step;done\nb;7;x\na;2\nb;3"[..]).unwrap();
    assert_eq!(schedule.steps(), [2, 3, 7]);
    assert_eq!(schedule.states().collect::<Vec<_>>(), ["a", "b", "b"]);
    for (file, cause) in [
        ("step,state\n1,a\n2,b\n1,c", "line 4: step 1 is repeated"),
        ("step,state\n1.5,a", "whole number"),
        ("step,state\n", "no steps"),
        ("state,delay_ps\n1,2", "step and state"),
    ] {
        assert_fails(read_schedule(file.as_bytes()), cause);
    }
    let launch = read_launch_set(&b"1,0\n0,1i"[..]).unwrap();
    assert_fails(schedule.indices(&launch), "line 4: the launch file has no state \"a\"");
    assert_fails(mdsd_io::Schedule::new(&launch, [2]), "past the set's 2 states");
}
