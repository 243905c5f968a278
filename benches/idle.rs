//! Measures the share of a core that a watcher uses while nothing changes. It needs Linux.

use std::error::Error;
use std::io::Write;
use std::time::{Duration, Instant};
use std::{fs, thread};

use settings_core::Settings;
use settings_core::source::File;

/// Long enough for one comparison of all contents, if the files are few.
const SPAN: Duration = Duration::from_secs(65);

#[derive(Settings)]
#[settings(app = "settings-idle-bench")]
struct Config {
    level: u32,
}

/// The processor time of all threads but the main one, so far.
fn processor_time() -> Result<Duration, Box<dyn Error>> {
    let mut total = Duration::ZERO;
    for task in fs::read_dir("/proc/self/task")? {
        let task = task?.path();
        if task.ends_with(std::process::id().to_string()) {
            continue;
        }
        let figures = fs::read_to_string(task.join("schedstat"))?;
        total += Duration::from_nanos(figures.split(' ').next().unwrap_or_default().parse()?);
    }
    Ok(total)
}

fn main() -> Result<(), Box<dyn Error>> {
    println!(
        "| Files | Each | Writes a second to a log beside them | Share of a core |\n|---|---|---|---|"
    );
    for (count, size, writes) in
        [(1, 1_000, 0), (1, 1_000, 100), (1, 8_000_000, 0), (900, 1_000, 0)]
    {
        let dir = tempfile::tempdir()?;
        for number in 0..count {
            let text = format!("level = 1\n#{}", " ".repeat(size));
            fs::write(dir.path().join(format!("{number}.toml")), text)?;
        }
        let mut log = fs::File::create(dir.path().join("app.log"))?;
        let live = Config::loader()
            .env([("HOME", dir.path())])
            .source(File::folder(dir.path()))
            .watch()?;
        assert_eq!(live.get().level, 1);
        thread::sleep(Duration::from_secs(5));
        let (start, before) = (Instant::now(), processor_time()?);
        while start.elapsed() < SPAN {
            thread::sleep(Duration::from_secs(1).checked_div(writes).unwrap_or(SPAN));
            log.write_all(b"a line\n")?;
        }
        let share = (processor_time()? - before).div_duration_f64(start.elapsed());
        println!("| {count} | {} kB | {writes} | {:.3}% |", size / 1000, share * 100.0);
    }
    Ok(())
}
