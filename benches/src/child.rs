//! Runs a case in a process of its own: both the side that starts it and the side that is started.

use std::fs;
use std::process::Command;
use std::time::Instant;

use tempfile::TempDir;

use crate::cases::Case;
use crate::{Meter, Result};

const UNRELATED_VARIABLES: usize = 100;

/// What was measured for one contender.
pub struct Figure {
    pub name: String,
    pub value: f64,
}

/// A case's files and variables at one size.
pub struct Stage<'a> {
    case: &'a Case,
    size: usize,
    folder: TempDir,
    variables: Vec<(String, String)>,
}

impl<'a> Stage<'a> {
    pub fn new(case: &'a Case, size: usize) -> Result<Self> {
        let input = (case.input)(size);
        let folder = TempDir::new()?;
        if let Some((name, text)) = input.file {
            fs::write(folder.path().join(name), text)?;
        }
        let unrelated = (0..UNRELATED_VARIABLES)
            .map(|n| (format!("TOOL{n}_HOME"), format!("/usr/local/share/tool-{n}")));
        Ok(Self { case, size, folder, variables: unrelated.chain(input.variables).collect() })
    }

    /// The figure of each contender, ours first.
    pub fn measure(&self) -> Result<Vec<Figure>> {
        let figure = |line: &str| {
            let (name, value) = line.split_once('\t').ok_or("a figure without a name")?;
            Ok(Figure { name: name.to_owned(), value: value.parse()? })
        };
        self.start(&[])?.lines().map(figure).collect()
    }

    fn start(&self, arguments: &[&str]) -> Result<String> {
        // Warnings go to a file: a pipe would put this process's reading into the timings.
        let log = self.folder.path().join("stderr.log");
        let output = Command::new(std::env::current_exe()?)
            .args([self.case.name, "--child", &self.size.to_string()])
            .args(arguments)
            .current_dir(&self.folder)
            .env_clear()
            .envs(self.variables.iter().cloned())
            .stderr(fs::File::create(&log)?)
            .output()?;
        if !output.status.success() {
            let log = fs::read_to_string(log)?;
            return Err(format!("{log}{} failed: {}", self.case.name, output.status).into());
        }
        Ok(String::from_utf8(output.stdout)?)
    }
}

/// Runs only ours, for a profiler to watch.
pub fn repeat(case: &Case, iterations: u64) -> Result<()> {
    print!("{}", Stage::new(case, case.size)?.start(&["--ours", &iterations.to_string()])?);
    Ok(())
}

/// The started side: checks the contenders, measures them and prints a line for each.
pub fn serve(case: &Case, size: usize, iterations: Option<u64>, meter: Meter) -> Result<()> {
    let mut contenders = vec![(case.ours)(size)];
    if let Some(iterations) = iterations {
        let start = Instant::now();
        contenders[0].run(iterations);
        println!("{}: {iterations} iterations in {:.2?}", case.name, start.elapsed());
        return Ok(());
    }
    contenders.extend((case.peers)(size));
    for (contender, value) in contenders.iter().zip(meter(&contenders)) {
        println!("{}\t{value}", contender.name);
    }
    Ok(())
}
