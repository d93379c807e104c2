//! `enetbx assets`, for packagers.

use std::path::Path;
use std::{fs, io};

use clap::{Command, CommandFactory};
use clap_complete::Shell;
use clap_mangen::Man;

use super::{Cli, Failure};

const POINTER: &str = "The Debian package installs the full manual in /usr/share/doc/enetbx.";

pub fn write(directory: &Path) -> Result<(), Failure> {
    fs::create_dir_all(directory)?;
    let command = Cli::command().disable_help_subcommand(true);
    let ending = format!("{}\n\n{POINTER}", command.get_after_help().cloned().unwrap_or_default());
    let mut command = command.after_help(ending);
    command.build();
    write_man_pages(&command, directory)?;
    for shell in [Shell::Bash, Shell::Zsh, Shell::Fish] {
        clap_complete::generate_to(shell, &mut Cli::command(), "enetbx", directory)?;
    }
    Ok(())
}

/// `clap_mangen::generate_to` would sign each page with its subcommand's name, and no version.
fn write_man_pages(command: &Command, directory: &Path) -> io::Result<()> {
    Man::new(command.clone()).source(concat!("enetbx ", env!("CARGO_PKG_VERSION"))).generate_to(directory)?;
    let mut shown = command.get_subcommands().filter(|subcommand| !subcommand.is_hide_set());
    shown.try_for_each(|subcommand| write_man_pages(subcommand, directory))
}
