//! `enetbx status`

use clap::Args;
use unicode_width::UnicodeWidthStr;

use super::client::Target;
use super::{Failure, print};
use crate::config::Quoted;
use crate::daemon::control::Call;
use crate::monitor::{Signals, Status};

const HEADINGS: [&str; 10] =
    ["LINE", "DEVICE", "STATE", "PEER", "SIGNALS", "TO TCP", "TO BSC", "BAD", "UNDELIVERED", "LAST ERROR"];

#[derive(Args)]
pub struct Options {
    /// Print JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    target: Target,
}

impl Options {
    pub fn run(&self) -> Result<(), Failure> {
        let (lines, _) = self.target.call(&Call::Status)?;
        if self.json {
            #[derive(serde::Serialize)]
            struct Document {
                lines: Vec<Status>,
            }
            return Ok(print(
                serde_json::to_string_pretty(&Document { lines }).map_err(std::io::Error::from)?,
            )?);
        }
        let rows: Vec<_> = [HEADINGS.map(String::from)].into_iter().chain(lines.iter().map(cells)).collect();
        let widths: [usize; HEADINGS.len()] =
            std::array::from_fn(|column| rows.iter().map(|row| row[column].width()).max().unwrap_or(0));
        for row in &rows {
            let padded = row
                .iter()
                .zip(widths)
                .map(|(cell, width)| cell.clone() + &" ".repeat(width + 2 - cell.width()));
            print(padded.collect::<String>().trim_end())?;
        }
        Ok(())
    }
}

fn cells(line: &Status) -> [String; HEADINGS.len()] {
    let error = line
        .last_error
        .as_ref()
        .zip(line.last_error_time.as_ref())
        .map(|(error, time)| format!("{time} {error}"));
    // What to change matters more than the faults that follow from it.
    let error = match (&line.hint, error) {
        (Some(hint), Some(error)) if !error.ends_with(hint) => Some(format!("{hint}. {error}")),
        (_, error) => error,
    };
    let dash = || "-".to_owned();
    [
        name(&line.name),
        format!("{} ({})", line.device, if line.device_up { "up" } else { "lost" }),
        line.state.clone(),
        line.peer.map_or_else(dash, |peer| peer.to_string()),
        line.signals.map_or_else(dash, lamps),
        line.blocks_to_tcp.to_string(),
        line.blocks_to_bsc.to_string(),
        line.bad_blocks.to_string(),
        line.undelivered_bytes.to_string(),
        error.unwrap_or_else(dash),
    ]
}

/// In quotes only if it holds a character that cannot be shown as it is.
fn name(name: &str) -> String {
    Some(Quoted(name).to_string()).filter(|quoted| quoted.contains("\\u{")).unwrap_or_else(|| name.into())
}

fn lamps(Signals { dsr, cts, cd, dtr, rts }: Signals) -> String {
    let lamps = [("DTR", dtr), ("DSR", dsr), ("RTS", rts), ("CTS", cts), ("CD", cd)];
    lamps.map(|(name, is_high)| format!("{name}{}", if is_high { '+' } else { '-' })).join(" ")
}
