//! The folder of `tfha sens --corners`.

use std::collections::HashSet;
use std::fs;
use std::io;
use std::path::{Path, PathBuf};

use tfha_core::Analysis;

use crate::console::Console;
use crate::failure::Failure;
use crate::sink::Sinks;

const LONGEST_STEM: usize = 80;

pub struct CornerFolder(PathBuf);

/// The letters and digits of an output's name: `pp(V(out))` gives `pp-v-out`.
fn stem_of(output: &str) -> String {
    let words = output.split(|character: char| !character.is_ascii_alphanumeric()).filter(|word| !word.is_empty());
    words.collect::<Vec<_>>().join("-").to_lowercase().chars().take(LONGEST_STEM).collect()
}

fn refusal(folder: &Path, error: &io::Error) -> String {
    format!("--corners cannot write into `{}`: {}", folder.display(), error.kind())
}

impl CornerFolder {
    /// Checks that the folder can be written, or made.
    pub fn claim(folder: PathBuf) -> Result<Self, Failure> {
        let nearest = folder.ancestors().find(|above| above.symlink_metadata().is_ok()).unwrap_or(Path::new("."));
        tempfile::tempfile_in(nearest).map_err(|error| Failure::usage(refusal(&folder, &error)))?;
        Ok(Self(folder))
    }

    pub fn write(&self, analysis: &Analysis, sinks: &mut Sinks, console: &Console) -> Result<(), Failure> {
        fs::create_dir_all(&self.0).map_err(|error| Failure::no_result(refusal(&self.0, &error)))?;
        let mut stems = HashSet::new();
        for (index, output) in analysis.outputs.iter().enumerate() {
            let Some(spread) = &output.tolerance else { continue };
            let mut stem = stem_of(&output.name);
            if !stems.insert(stem.clone()) {
                stem = format!("{stem}_{}", index + 1);
            }
            for corner in &spread.corners {
                let path = self.0.join(format!("{stem}-{}.cir", corner.name));
                sinks.claim("--corners", &path)?.write(|out| out.write_all(corner.deck.as_bytes()))?;
                console.note(&format!("the {} corner of {} is in `{}`", corner.name, output.name, path.display()));
            }
        }
        Ok(())
    }
}
