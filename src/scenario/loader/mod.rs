//! Finding a scenario, and merging its layers into one document.

mod settings;

use std::any::Any;
use std::fmt::Display;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use serde::Serialize;
use serde::de::DeserializeOwned;

use super::formats::foreign;
use super::input::document::{Layer, Node};
use super::input::overlay::{lay_over, setting};
use super::input::source::{Files, Inputs, MOST_DATA_BYTES, Source};
use super::series_file::parsed::ParsedFiles;
use super::{Experiment, Scenario, built_in, sections};
use crate::bidding::registry::Registration;
use crate::bidding::strategy::Strategy;
use crate::error::{Place, Result, suggestion};
use crate::results::sha256;

const MAIN_FILE: &str = "scenario.toml";

/// A scenario to read, and changes to lay over it. From [`Scenario::loader`].
#[derive(Clone, Debug)]
#[must_use]
pub struct ScenarioLoader {
    scenario: PathBuf,
    configs: Vec<PathBuf>,
    settings: Vec<(String, String)>,
    /// On another machine, or in a calibration: its main file, and all that it reads.
    shipped: Option<(Source, Arc<Files>)>,
    strategies: Vec<Registration>,
    pub(crate) plugins: Plugins,
}

/// The user's plugins. Only `sim` knows their type.
pub(crate) type Plugins = Vec<Arc<dyn Any + Send + Sync>>;

impl ScenarioLoader {
    pub(super) fn new(scenario: &Path) -> Self {
        Self {
            scenario: scenario.to_owned(),
            configs: Vec::new(),
            settings: Vec::new(),
            shipped: None,
            strategies: Vec::new(),
            plugins: Vec::new(),
        }
    }

    /// Lays a TOML file over the scenario, as `--config` does.
    pub fn config(mut self, file: impl AsRef<Path>) -> Self {
        self.configs.push(file.as_ref().to_owned());
        self
    }

    /// Changes one key after all files, as `--set key=value` does.
    pub fn set(mut self, key: &str, value: impl Display) -> Self {
        self.settings.push((key.to_owned(), value.to_string()));
        self
    }

    /// Lets the scenario name your strategy, as in `bidding = { strategy = "NAME", parameters = { step = 0.2 } }`.
    ///
    /// Each firm gets its own, deserialised from `parameters`, so give the fields that hold its state a
    /// `#[serde(default)]`. Checkpoints and forks keep it by serialising it whole.
    pub fn strategy<S: Strategy + Serialize + DeserializeOwned + 'static>(
        mut self,
        name: &'static str,
    ) -> Self {
        self.strategies.push(Registration::of::<S>(name));
        self
    }

    /// Reads and checks everything.
    pub fn load(&self) -> Result<Scenario> {
        let (source, mut document, mut inputs) = self.merge()?;
        if Experiment::take(&mut document)?.is_some() {
            inputs.warn(&document.place, "[sweep] has no effect but in a sweep");
        }
        self.read(&document, &source, inputs)
    }

    /// What its layers give under `[sweep]`.
    pub(crate) fn experiment(&self) -> Result<Experiment> {
        Ok(Experiment::take(&mut self.merge()?.1)?.unwrap_or_default())
    }

    /// Like [`Self::load`], for a run of a sweep.
    pub(crate) fn load_in_sweep(&self) -> Result<Scenario> {
        let (source, mut document, inputs) = self.merge()?;
        Experiment::take(&mut document)?;
        self.read(&document, &source, inputs)
    }

    /// A loader that takes the files from which `scenario` was just read out of memory, so that no later change to them counts.
    pub(crate) fn held_in_memory(&self, scenario: &Scenario) -> Result<Self> {
        let mut files = Files::new();
        for source in &scenario.provenance.sources {
            let hash = scenario.provenance.hashes.get(&source.absolute().to_string());
            let bytes = source.bytes(MOST_DATA_BYTES).ok().filter(|bytes| Some(&sha256(bytes)) == hash);
            let changed = || Place::new(source).error("the file changed while it was being read; try again");
            files.insert(source.clone(), bytes.ok_or_else(changed)?);
        }
        Ok(Self { shipped: Some((self.locate()?, Arc::new(files))), ..self.clone() })
    }

    /// Like [`Self::load_in_sweep`], for a loader whose files are [held in memory](Self::held_in_memory).
    /// It parses no file that this thread has parsed before, and so records neither its hash nor its warnings.
    ///
    /// A thread must use it for one set of files only.
    pub(crate) fn load_again(&self) -> Result<Scenario> {
        thread_local! {
            static PARSED: ParsedFiles = ParsedFiles::keeping();
        }
        let (source, mut document, mut inputs) = self.merge()?;
        Experiment::take(&mut document)?;
        inputs.parsed = PARSED.with(Clone::clone);
        self.read(&document, &source, inputs)
    }

    /// What its layers give for a dotted key, if anything.
    pub(crate) fn value_of(&self, key: &str) -> Result<Option<toml::Value>> {
        settings::value_in(&self.merge()?.1, key)
    }

    /// The text of a file for `--config` that gives each dotted key its value.
    pub(crate) fn layer_of(settings: &[(&str, f64)]) -> Result<String> {
        settings::layer_of(settings)
    }

    fn read(&self, document: &Node, source: &Source, inputs: Inputs) -> Result<Scenario> {
        let scenario = sections::read(document, &default_name(source), inputs, &self.strategies)?;
        Ok(Scenario { plugins: self.plugins.clone(), ..scenario })
    }

    fn merge(&self) -> Result<(Source, Node, Inputs)> {
        let mut inputs = Inputs::default();
        inputs.shipped = self.shipped.as_ref().map(|(_, files)| files.clone());
        let mut parse =
            |source: Source, order: usize| Node::parse(&inputs.settings(&source)?, Layer { order, source });
        let source = self.shipped.as_ref().map_or_else(|| self.locate(), |(source, _)| Ok(source.clone()))?;
        let mut document = parse(source.clone(), 0).map_err(|error| foreign::explain(&source, error))?;
        for (index, config) in self.configs.iter().enumerate() {
            lay_over(&mut document, parse(Source::Disk(config.clone()), 1 + index)?);
        }
        for (index, (key, value)) in self.settings.iter().enumerate() {
            lay_over(&mut document, setting(key, value, 1 + self.configs.len() + index)?);
        }
        Ok((source, document, inputs))
    }

    fn locate(&self) -> Result<Source> {
        let (path, text) = (&self.scenario, self.scenario.to_string_lossy());
        if path.join(MAIN_FILE).exists() {
            Ok(Source::Disk(path.join(MAIN_FILE)))
        } else if built_in::find(&text).is_some() && !path.is_file() {
            Ok(Source::BuiltIn(format!("{text}/{MAIN_FILE}")))
        } else if path.is_dir() {
            let error = Place::new(&text).error(format_args!("the folder has no {MAIN_FILE}"));
            Err(foreign::explain(&Source::Disk(path.clone()), error))
        } else if path.extension().is_some_and(|extension| extension == "m") {
            Err(Place::new(&text).error(format_args!("this is a MATPOWER case; expected a scenario, which can name it as [network] case = \"{text}\"")))
        } else if path.exists() {
            Ok(Source::Disk(path.clone()))
        } else {
            let hint = suggestion(&text, built_in::ALL.iter().map(|scenario| scenario.name));
            Err(Place::new(&text).error(format_args!(
                "there is no such file or folder, and no built-in scenario of that name; {hint}"
            )))
        }
    }
}

/// A loader as it travels to another machine, without its files.
#[cfg(feature = "python")]
#[derive(serde::Serialize, serde::Deserialize)]
pub(crate) struct Packed(Source, Vec<PathBuf>, Vec<(String, String)>);

#[cfg(feature = "python")]
impl Packed {
    pub(crate) fn of(loader: &ScenarioLoader) -> Result<Self> {
        Ok(Self(loader.locate()?, loader.configs.clone(), loader.settings.clone()))
    }

    pub(crate) fn unpack(self, files: Files) -> ScenarioLoader {
        ScenarioLoader {
            configs: self.1,
            settings: self.2,
            shipped: Some((self.0, Arc::new(files))),
            ..ScenarioLoader::new(Path::new(""))
        }
    }
}

fn default_name(source: &Source) -> String {
    let path = PathBuf::from(source.absolute().to_string());
    let named =
        if path.ends_with(MAIN_FILE) { path.parent().and_then(Path::file_name) } else { path.file_stem() };
    named.map_or("scenario".into(), |name| name.to_string_lossy().into_owned())
}
