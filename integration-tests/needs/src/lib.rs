//! `#[needs(...)]`, for a test that runs another program.

use proc_macro::TokenStream;

/// Put above `#[test]`, as in `#[needs(xyce, mpirun)]`. Where a program is missing, the test is ignored, and the
/// runner says why. `build.rs` lists the names.
///
/// `TFHA_REQUIRE`, a list of such names or `all`, makes their absence an error instead.
#[proc_macro_attribute]
pub fn needs(programs: TokenStream, test: TokenStream) -> TokenStream {
    let prefix = match missing(&programs.to_string()) {
        Ok(missing) if missing.is_empty() => String::new(),
        Ok(missing) => format!("#[ignore = {:?}]", format!("needs {}", missing.join(" and "))),
        Err(message) => format!("compile_error!({message:?});"),
    };
    prefix.parse::<TokenStream>().into_iter().chain([test]).collect()
}

fn missing(programs: &str) -> Result<Vec<String>, String> {
    let (found, absent, required) = (env!("FOUND"), env!("MISSING"), env!("REQUIRED"));
    let is_in = |list: &str, name: &str| names(list).any(|listed| listed == name);
    let mut named = names(programs).chain(names(required).filter(|&name| name != "all"));
    if let Some(unknown) = named.find(|name| !is_in(found, name) && !is_in(absent, name)) {
        return Err(format!("`{unknown}` is not among the programs that tests may need: {found},{absent}"));
    }
    let missing: Vec<_> = names(programs).filter(|name| is_in(absent, name)).map(String::from).collect();
    match missing.iter().find(|name| is_in(required, "all") || is_in(required, name)) {
        Some(name) => Err(format!("this test needs {name}, which is missing, and TFHA_REQUIRE demands it")),
        None => Ok(missing),
    }
}

fn names(list: &str) -> impl Iterator<Item = &str> {
    list.split(',').map(str::trim).filter(|name| !name.is_empty())
}
