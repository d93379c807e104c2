//! `enetbx run`

use tokio::signal::unix::{SignalKind, signal};
use tracing::level_filters::LevelFilter;

use super::{ConfigFile, Failure, block_on, interruption, log};
use crate::daemon::{Daemon, Notice, Systemd};

pub fn run(file: &ConfigFile) -> Result<(), Failure> {
    crate::sys::use_one_heap();
    log::start(LevelFilter::INFO);
    block_on(async {
        let (interruption, hangups) = (interruption()?, signal(SignalKind::hangup())?);
        let (mut daemon, systemd) = (Daemon::new(file.path.clone()), Systemd::connect());
        let service = async {
            let config = daemon.load().await?;
            let lines = config.lines.len();
            daemon.start(config).await?;
            tracing::info!(lines, "enetbx {} is ready", env!("CARGO_PKG_VERSION"));
            systemd.tell(Notice::Ready);
            daemon.serve(hangups, &systemd).await
        };
        let outcome = tokio::select! {
            failure = service => failure,
            () = interruption => Ok(()),
        };
        systemd.tell(Notice::Stopping);
        tokio::join!(daemon.stop(), systemd.close());
        outcome.inspect(|()| tracing::info!("stopped"))
    })
}
