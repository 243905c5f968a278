//! Measures the share of a core that a watcher uses while nothing changes. It needs Linux.

use std::error::Error;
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

/// The processor time of all threads so far.
fn processor_time() -> Result<Duration, Box<dyn Error>> {
    let mut total = Duration::ZERO;
    for task in fs::read_dir("/proc/self/task")? {
        let figures = fs::read_to_string(task?.path().join("schedstat"))?;
        total += Duration::from_nanos(figures.split(' ').next().unwrap_or_default().parse()?);
    }
    Ok(total)
}

fn main() -> Result<(), Box<dyn Error>> {
    println!("| Files | Each | Share of a core |\n|---|---|---|");
    for (count, size) in [(1, 1_000), (1, 8_000_000), (900, 1_000)] {
        let dir = tempfile::tempdir()?;
        for number in 0..count {
            let text = format!("level = 1\n#{}", " ".repeat(size));
            fs::write(dir.path().join(format!("{number}.toml")), text)?;
        }
        let live = Config::loader()
            .env([("HOME", dir.path())])
            .source(File::folder(dir.path()))
            .watch()?;
        assert_eq!(live.get().level, 1);
        thread::sleep(Duration::from_secs(5));
        let (start, before) = (Instant::now(), processor_time()?);
        thread::sleep(SPAN);
        let share = (processor_time()? - before).div_duration_f64(start.elapsed());
        println!("| {count} | {} kB | {:.3}% |", size / 1000, share * 100.0);
    }
    Ok(())
}
