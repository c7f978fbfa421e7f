//! `init`: write out a built-in scenario, or list them.

use std::fs;
use std::path::PathBuf;

use clap::Args;

use super::print;
use crate::error::{Error, Place, Result, suggestion};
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
    if folder.is_file() {
        return Err(Place::new(folder.display()).error("this is a file; expected a folder"));
    }
    if let Some(path) = scenario
        .files
        .iter()
        .map(|(file, _)| folder.join(file))
        .find(|path| path.exists() && !arguments.force)
    {
        return Err(Place::new(path.display())
            .error("the file exists; choose another folder, or overwrite it with --force"));
    }
    fs::create_dir_all(&folder).map_err(|cause| Error::writing(&folder, cause))?;
    for (file, text) in scenario.files {
        let path = folder.join(file);
        fs::write(&path, text).map_err(|cause| Error::writing(&path, cause))?;
    }
    let shown =
        if folder.as_os_str() == name.as_str() { format!("./{name}") } else { folder.display().to_string() };
    print::answer(&format!("Wrote {name} to {shown}. Edit it, and then: gridbazaar run {shown}\n"))
}
