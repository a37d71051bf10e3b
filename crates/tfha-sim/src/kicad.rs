//! The SPICE netlist of a KiCad schematic, from KiCad's own exporter.

use std::fs;
use std::path::Path;
use std::time::Duration;

use crate::error::{Error, ErrorKind, Result};
use crate::jobs::folder::Folder;
use crate::jobs::pool::{Pool, on_threads};
use crate::jobs::process::{self, Invocation};
use crate::jobs::programs::find;
use crate::jobs::signals::CleanupPending;

/// An export takes a second or so.
const TIME_LIMIT: Duration = Duration::from_secs(60);
/// How much of what the exporter prints is kept, to tell why it failed.
const MAX_PRINTED: usize = 4_000;
const NETLIST: &str = "netlist.cir";
const HOW_TO_GET: &str = "install KiCad 7 or later, or export the SPICE netlist where it is installed \
    (File > Export > Netlist) and give that";

/// The netlist, and what the exporter printed, which names the parts that it could not write.
pub fn export(pool: &Pool, schematic: &Path, time_limit: Option<Duration>) -> Result<(String, Vec<String>)> {
    let program = find("kicad-cli", None, HOW_TO_GET)?;
    // An absolute path cannot be taken for an option.
    let schematic = std::path::absolute(schematic).map_err(|error| Error::file("find", schematic, &error))?;
    let arguments = ["sch", "export", "netlist", "--format", "spice", "--output", NETLIST].map(String::from);
    let words = [program].into_iter().chain(arguments).chain([schematic.display().to_string()]).collect();
    let invocation = Invocation { words, remove_container: None, is_direct: true };
    let limit = time_limit.map_or(TIME_LIMIT, |limit| limit.min(TIME_LIMIT));
    let run = || {
        let _pending = CleanupPending::new();
        let folder = Folder::new(&pool.settings, "kicad")?;
        let stop = async {
            tokio::select! {
                () = pool.cancellation() => Error::new(ErrorKind::Interrupted, "kicad-cli was interrupted"),
                () = tokio::time::sleep(limit) => {
                    let cause = format!("kicad-cli timed out after {} s and was ended", limit.as_secs_f64());
                    Error::new(ErrorKind::TimedOut, cause)
                }
            }
        };
        let mut printed = Vec::new();
        let (status, _) = process::block_on(process::run(&invocation, &folder.path, stop, |bytes| {
            printed.extend(bytes.iter().take(MAX_PRINTED.saturating_sub(printed.len())));
            Ok(())
        }))??;
        let printed = String::from_utf8_lossy(&printed);
        let lines = printed.lines().map(str::trim).filter(|line| !line.is_empty()).map(str::to_owned).collect();
        let netlist = fs::read(folder.path.join(NETLIST)).ok().filter(|_| status.success());
        folder.close()?;
        match netlist {
            Some(netlist) => Ok((String::from_utf8_lossy(&netlist).into_owned(), lines)),
            None => {
                let cause = format!(
                    "kicad-cli could not export the netlist of {} ({status}); it cannot load a file from a newer KiCad",
                    schematic.display()
                );
                Err(Error { lines, ..Error::new(ErrorKind::Rejected, cause) })
            }
        }
    };
    on_threads(1, run).pop().unwrap_or_else(|| Err(Error::invalid("kicad-cli was not run")))
}
