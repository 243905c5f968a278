//! A source of one's own: settings that an administrator edits in a table, followed as they change.
//!
//! `cargo run --example custom_source`

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, mpsc};
use std::thread;
use std::time::Duration;

use settings_core::source::{Context, Layer, Signal, SourceError};
use settings_core::{Settings, Source, Value};

/// Stands in for a database's client.
#[derive(Clone, Default)]
struct Table(Arc<Mutex<BTreeMap<String, String>>>);

impl Table {
    fn put(&self, name: &str, text: &str) {
        self.0.lock().unwrap().insert(name.to_owned(), text.to_owned());
    }

    fn rows(&self) -> BTreeMap<String, String> {
        self.0.lock().unwrap().clone()
    }
}

impl Source for Table {
    fn name(&self) -> String {
        "the settings table".to_owned()
    }

    fn read(&self, context: &mut Context<'_>) -> Result<(), SourceError> {
        let mut layer = Layer::new(self.name());
        for (name, text) in self.rows() {
            // The field's type decides what the text means, and an error names the row.
            layer.insert_from(format!("row {name}"), &name.parse()?, Value::text(text));
        }
        context.add(layer);
        Ok(())
    }

    fn watch(&self, _: &mut Context<'_>, signal: Signal) -> Result<(), SourceError> {
        let table = self.clone();
        thread::spawn(move || {
            // The first look counts as a change, since the rows may differ from those loaded.
            let mut seen = None;
            while signal.sleep(Duration::from_millis(100)) {
                let rows = Some(table.rows());
                if rows != seen {
                    seen = rows;
                    signal.changed();
                }
            }
        });
        Ok(())
    }
}

#[derive(Debug, Settings)]
#[settings(prefix = "APP")]
struct Config {
    #[settings(range = 1..=64)]
    workers: u8,
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let table = Table::default();
    table.put("workers", "4");
    let live = Config::loader().source(table.clone()).watch()?;
    println!("starting with {} workers", live.get().workers);

    let (sender, news) = mpsc::channel();
    let on_error = sender.clone();
    live.on_change(move |_, _, paths| drop(sender.send(format!("changed: {paths:?}"))));
    live.on_error(move |error| drop(on_error.send(error.to_string())));

    for text in ["8", "800"] {
        table.put("workers", text);
        println!("\n{}", news.recv_timeout(Duration::from_secs(10))?);
        println!("running with {} workers", live.get().workers);
    }
    Ok(())
}
