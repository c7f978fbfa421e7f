//! `init`: write out a built-in scenario, or list them.

use std::path::PathBuf;

use clap::Args;

use super::{print, scenario_files};
use crate::error::{Error, Result, suggestion};
use crate::scenario::built_in;

#[derive(Args)]
pub(super) struct Arguments {
    /// The built-in scenario; leave it out for a list
    name: Option<String>,
    /// The folder to write to [default: NAME]
    dir: Option<PathBuf>,
    /// Overwrite files of the same names
    #[arg(long)]
    force: bool,
}

pub(super) fn init(arguments: &Arguments) -> Result<()> {
    let Some(name) = &arguments.name else {
        let lines: Vec<_> =
            built_in::ALL.iter().map(|scenario| (scenario.name, scenario.about.to_owned())).collect();
        return print::answer(&print::panel(
            "Built-in scenarios, for `gridbazaar run NAME` or `gridbazaar init NAME [DIR]`",
            &lines,
        ));
    };
    let scenario = built_in::find(name).ok_or_else(|| {
        Error::input(format_args!(
            "there is no built-in scenario \"{name}\"; {}",
            suggestion(name, built_in::ALL.iter().map(|scenario| scenario.name))
        ))
    })?;
    let folder = arguments.dir.clone().unwrap_or_else(|| name.into());
    scenario_files::write(&folder, scenario.files, arguments.force)?;
    let shown =
        if folder.as_os_str() == name.as_str() { format!("./{name}") } else { folder.display().to_string() };
    print::answer(&format!("Wrote {name} to {shown}. Edit it, and then: gridbazaar run {shown}\n"))
}
