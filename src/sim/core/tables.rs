//! Today's rows of results: those of the built-in tables, and of the tables that plugins register.

use bevy_ecs::prelude::*;
use serde::Serialize;

use super::Today;
use crate::error::{Error, Result};
use crate::results::{Day, Layout, PluginRow};

/// Today's rows of the built-in tables. They are whole for systems added to [`Stage::Reflect`](super::Stage::Reflect).
#[derive(Resource, Default)]
pub struct Rows(pub(crate) Day);

impl Rows {
    /// The rows, by table.
    pub fn day(&self) -> &Day {
        &self.0
    }
}

pub(super) fn start_day(today: Res<Today>, mut rows: ResMut<Rows>) {
    rows.0.clear(today.day());
}

/// Today's rows of a table that was added with [`Setup::add_table`](super::Setup::add_table). Emptied each morning.
#[derive(Resource)]
pub struct Table<R: Send + Sync + 'static>(Vec<R>);

impl<R: Send + Sync + 'static> Table<R> {
    /// Adds a row at the end.
    pub fn push(&mut self, row: R) {
        self.0.push(row);
    }

    /// Today's rows so far.
    pub fn rows(&self) -> &[R] {
        &self.0
    }
}

pub(super) fn empty<R: Send + Sync + 'static>(mut table: ResMut<Table<R>>) {
    table.0.clear();
}

type Collect = fn(&Layout, &World) -> Result<Vec<PluginRow>>;

#[derive(Default)]
pub(crate) struct TableRegister(Vec<(Layout, Collect)>);

impl TableRegister {
    pub(super) fn add<R: Serialize + Default + Send + Sync + 'static>(
        &mut self,
        name: &str,
        world: &mut World,
    ) -> Result<()> {
        if world.contains_resource::<Table<R>>() || self.0.iter().any(|(table, _)| table.name == name) {
            return Err(Error::input(format_args!(
                "the table \"{name}\" has the name or the row type of another; each needs its own"
            )));
        }
        let collect: Collect =
            |table, world| world.resource::<Table<R>>().0.iter().map(|row| table.row(row)).collect();
        self.0.push((Layout::of_plugin(name, &R::default())?, collect));
        world.insert_resource(Table::<R>(Vec::new()));
        Ok(())
    }

    pub(crate) fn tables(&self) -> Vec<Layout> {
        self.0.iter().map(|(table, _)| table.clone()).collect()
    }

    /// Today's rows of each table, in the order of [`Self::tables`].
    pub(crate) fn rows(&self, world: &World) -> Result<Vec<Vec<PluginRow>>> {
        self.0.iter().map(|(table, collect)| collect(table, world)).collect()
    }
}
