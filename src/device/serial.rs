//! A serial port. Its path may also lead to a pty that someone else made.

use std::io;
use std::path::Path;
use std::task::{Context, Poll};

use serialport::{DataBits, ErrorKind, Parity, StopBits};
use tokio_serial::SerialStream;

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
    let builder = serialport::new(path.to_string_lossy(), bps)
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

#[cfg(test)]
mod tests {
    use std::future::poll_fn;

    use super::*;

    /// A pty that is opened by its path takes another way, so this is the one test of a real port's bytes.
    #[tokio::test]
    async fn a_port_carries_bytes_until_its_other_end_goes() {
        let port = |stream| Serial { modem: TtyModem::unchecked(&stream, 10), stream: Stream(stream) };
        let [mut near, mut far] = <[_; 2]>::from(SerialStream::pair().unwrap()).map(port);
        let mut buffer = [0; 8];
        assert_eq!(poll_fn(|cx| far.poll_write(cx, b"\x16\0\xFF")).await.unwrap(), 3);
        let length = poll_fn(|cx| near.poll_read(cx, &mut buffer)).await.unwrap();
        assert_eq!(&buffer[..length], b"\x16\0\xFF");
        drop(far);
        assert!(poll_fn(|cx| near.poll_read(cx, &mut buffer)).await.is_err());
    }
}
