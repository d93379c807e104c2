//! `enetbx console`

use std::io::{self, IsTerminal, Read, Write};
use std::net::Shutdown;
use std::os::unix::net::UnixStream;
use std::sync::mpsc;

use clap::Args;
use encoding_rs::Encoding;

use super::client::{Target, daemon_gone};
use super::{Failure, remark};
use crate::daemon::control::Call;

#[derive(Args)]
pub struct Options {
    /// The line's name; not needed if there is only one
    line: Option<String>,
    #[command(flatten)]
    target: Target,
}

impl Options {
    pub fn run(self) -> Result<(), Failure> {
        let (_, mut answers) = self.target.call(&Call::Console { line: self.line })?;
        if io::stdin().is_terminal() {
            remark("@HELP lists the commands. ESC and Enter leave program mode; Ctrl-D ends.");
        }
        let (mut commands, (input_ends, input_has_ended)) = (answers.get_ref().try_clone()?, mpsc::channel());
        std::thread::spawn(move || {
            let _ = input_ends.send(forward_input(&mut commands));
            // The daemon answers what it has, and then closes.
            commands.shutdown(Shutdown::Write)
        });
        let mut buffer = [0; 4096];
        while let length @ 1.. = answers.read(&mut buffer)? {
            io::stdout().write_all(&buffer[..length])?;
        }
        input_has_ended
            .try_recv()
            .map_err(|_| daemon_gone())?
            .map_err(|error| Failure::Failed(error.to_string()))
    }
}

/// Ends the last line if the input does not. Input with a byte-order mark, as from Windows, is decoded.
fn forward_input(daemon: &mut UnixStream) -> io::Result<()> {
    let (mut buffer, mut last) = ([0; 1024], b'\n');
    let mut decoder = None;
    while let length @ 1.. = io::stdin().read(&mut buffer)? {
        let mut bytes = &buffer[..length];
        let mut text = String::with_capacity(4 * buffer.len());
        let marked = || Encoding::for_bom(bytes).map(|(encoding, _)| encoding.new_decoder());
        if let Some(decoder) = decoder.get_or_insert_with(marked) {
            let _always_fits = decoder.decode_to_string(bytes, &mut text, false);
            bytes = text.as_bytes();
        }
        daemon.write_all(bytes)?;
        last = bytes.last().copied().unwrap_or(last);
    }
    if matches!(last, b'\n' | b'\r') { Ok(()) } else { daemon.write_all(b"\n") }
}
