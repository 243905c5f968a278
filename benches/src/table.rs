//! Prints figures as a Markdown table.

use crate::Quantity;
use crate::child::Figure;

pub fn print_head(quantity: Quantity) {
    let title = if quantity == Quantity::Time { "Time" } else { "Peak heap" };
    println!("\n| {title} | Ours | Others | Ratio | Target | Met |\n|---|---|---|---|---|---|");
}

/// One case. The first figure is ours, which may be `limit` times the one named `base`.
pub fn print_row(quantity: Quantity, case: &str, figures: &[Figure], base: &str, limit: f64) {
    let (ours, others) = figures.split_first().expect("every case has ours");
    let base = others.iter().find(|other| other.name == base).expect("the goal names a contender");
    let ratio = ours.value / base.value;
    let others: Vec<_> = others
        .iter()
        .map(|other| format!("{}: {}", other.name, with_unit(quantity, other.value)))
        .collect();
    println!(
        "| {case} | {} | {} | {ratio:.2}x | at most {limit}x {} | {} |",
        with_unit(quantity, ours.value),
        others.join("; "),
        base.name,
        if ratio <= limit { "yes" } else { "no" },
    );
}

fn with_unit(quantity: Quantity, value: f64) -> String {
    let units: &[(f64, &str)] = match quantity {
        Quantity::Time => &[(1e-9, "ns"), (1e-6, "µs"), (1e-3, "ms")],
        Quantity::Memory => &[(1024.0, "KiB"), (1024.0 * 1024.0, "MiB")],
    };
    let (size, unit) = units.iter().rfind(|(size, _)| value >= *size).unwrap_or(&units[0]);
    format!("{:.1} {unit}", value / size)
}
