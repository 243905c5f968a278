//! The program without a settings library, whose size the others are measured against.

fn main() -> Result<(), Box<dyn std::error::Error>> {
    println!("{}:{} {}", std::env::var("APP_HOST")?, 8080, true);
    Ok(())
}
