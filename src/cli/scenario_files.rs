//! Writing a scenario's files into a folder.

use std::fs;
use std::path::Path;

use crate::error::{Error, Place, Result};

/// Each file is a name and its text. Nothing is written if one exists, unless it `replaces`.
pub(super) fn write(folder: &Path, files: &[(&str, impl AsRef<str>)], replaces: bool) -> Result<()> {
    if let Some(file) =
        folder.ancestors().find(|ancestor| ancestor.exists()).filter(|nearest| !nearest.is_dir())
    {
        return Err(Place::new(file.display()).error("this is a file; expected a folder"));
    }
    if let Some(path) =
        files.iter().map(|(file, _)| folder.join(file)).find(|path| path.exists() && !replaces)
    {
        return Err(Place::new(path.display())
            .error("the file exists; choose another folder, or overwrite it with --force"));
    }
    fs::create_dir_all(folder).map_err(|cause| Error::writing(folder, cause))?;
    files.iter().try_for_each(|(file, text)| {
        let path = folder.join(file);
        fs::write(&path, text.as_ref()).map_err(|cause| Error::writing(&path, cause))
    })
}
