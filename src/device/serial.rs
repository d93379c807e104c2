//! A serial port. Its path may also lead to a pty that someone else made.

use std::io;
use std::path::Path;
use std::task::{Context, Poll};

use tokio_serial::{DataBits, ErrorKind, Parity, SerialStream, StopBits};

use super::pty::Pty;
use super::tty::{TtyModem, explain};
use super::{Modem, Port, Settings, Stream};
use crate::sys::{self, tty};

struct Serial {
    modem: TtyModem,
    stream: Stream<SerialStream>,
}

/// May block.
pub fn open(path: &Path, &Settings { bps, format, .. }: &Settings) -> io::Result<Box<dyn Port>> {
    let parity = match format.parity {
        'E' => Parity::Even,
        'O' => Parity::Odd,
        _ => Parity::None,
    };
    let builder = tokio_serial::new(path.to_string_lossy(), bps)
        .data_bits(if format.data_bits == 7 { DataBits::Seven } else { DataBits::Eight })
        .parity(parity)
        .stop_bits(if format.stop_bits == 2 { StopBits::Two } else { StopBits::One })
        .exclusive(false);
    let stream = SerialStream::open(&builder).map_err(|error| match error.kind {
        ErrorKind::NoDevice => explain(io::ErrorKind::ResourceBusy.into()),
        _ => explain(error.into()),
    })?;
    tty::lock(&stream).map_err(explain)?;
    let Some(modem) = TtyModem::of(&stream, format.bits()) else {
        return Ok(Box::new(Pty::new(sys::duplicate(&stream)?)?));
    };
    tty::make_exclusive(&stream)?;
    // Most drivers have no such setting, and need none.
    let _ = tty::ask_for_low_latency(&stream);
    Ok(Box::new(Serial { modem, stream: Stream(stream) }))
}

impl Port for Serial {
    fn poll_read(&mut self, cx: &mut Context<'_>, buffer: &mut [u8]) -> Poll<io::Result<usize>> {
        self.stream.poll_read(cx, buffer)
    }

    fn poll_write(&mut self, cx: &mut Context<'_>, bytes: &[u8]) -> Poll<io::Result<usize>> {
        self.stream.poll_write(cx, bytes)
    }

    fn discard_output(&mut self) {
        tty::discard_output(&self.stream.0);
    }

    fn modem(&mut self) -> Option<&mut dyn Modem> {
        Some(&mut self.modem)
    }
}
