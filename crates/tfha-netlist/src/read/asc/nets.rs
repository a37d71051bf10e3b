//! Joins a sheet's wires, labels and pins into nets, and names them as LTspice does.

use std::cmp::Reverse;
use std::collections::{BTreeMap, HashMap, HashSet};

use super::records::{Point, Sheet};
use crate::{Diagnostic, limits};

/// A name with the characters that would end it on a card replaced.
pub fn plain(name: &str) -> String {
    name.replace([' ', ',', '(', ')', '=', ';', '{', '}', '"', '\''], "_")
}

/// Disjoint sets of the points where something may connect.
#[derive(Default)]
struct Junctions {
    ids: BTreeMap<Point, usize>,
    parents: Vec<usize>,
}

impl Junctions {
    fn add(&mut self, point: Point) {
        let next = self.parents.len();
        if *self.ids.entry(point).or_insert(next) == next {
            self.parents.push(next);
        }
    }

    fn net(&mut self, point: Point) -> usize {
        self.add(point);
        let mut id = self.ids[&point];
        while self.parents[id] != id {
            self.parents[id] = self.parents[self.parents[id]];
            id = self.parents[id];
        }
        id
    }

    fn join(&mut self, a: Point, b: Point) {
        let (a, b) = (self.net(a), self.net(b));
        self.parents[a.max(b)] = a.min(b);
    }

    /// Joins each wire to every point on it. Wires that only cross share no such point.
    fn join_wires(&mut self, wires: &[[Point; 2]]) -> Result<(), Diagnostic> {
        let by_column: Vec<Point> = self.ids.keys().copied().collect();
        let mut by_row = by_column.clone();
        by_row.sort_by_key(|&(x, y)| (y, x));
        let mut tested = 0;
        for &[a, b] in wires {
            let is_level = a.1 == b.1;
            let key = |&(x, y): &Point| if is_level { (y, x) } else { (x, y) };
            let sorted = if is_level { &by_row } else { &by_column };
            let (low, high) = (key(&a).min(key(&b)), key(&a).max(key(&b)));
            let between = sorted.partition_point(|p| key(p) < low)..sorted.partition_point(|p| key(p) <= high);
            tested += between.len();
            limits::WIRE_POINTS.check(tested)?;
            let product = |u: i64, v: i64| i128::from(u) * i128::from(v);
            for &point in &sorted[between] {
                if product(point.0 - a.0, b.1 - a.1) == product(point.1 - a.1, b.0 - a.0) {
                    self.join(a, point);
                }
            }
        }
        Ok(())
    }
}

/// The nets of one sheet.
pub struct Nets {
    junctions: Junctions,
    names: HashMap<usize, String>,
    /// Every name in use, in upper case.
    taken: HashSet<String>,
    counters: HashMap<&'static str, usize>,
    /// Each label in upper case, and the name of its net. A net with several labels has only one name.
    pub labels: BTreeMap<String, String>,
}

impl Nets {
    /// `pins` are those of all parts in order, and `jumpers` join their two ends. Of a net's labels, one that is
    /// among the upper-case `ports` is preferred as its name.
    pub fn new(sheet: &Sheet, pins: &[Point], jumpers: &[[Point; 2]], ports: &[String]) -> Result<Self, Diagnostic> {
        let mut junctions = Junctions::default();
        let ends = sheet.wires.iter().chain(jumpers).flatten();
        ends.chain(pins).chain(sheet.flags.iter().map(|flag| &flag.at)).for_each(|&point| junctions.add(point));
        junctions.join_wires(&sheet.wires)?;
        let mut first_flags = HashMap::new();
        for flag in &sheet.flags {
            junctions.join(*first_flags.entry(plain(&flag.name).to_uppercase()).or_insert(flag.at), flag.at);
        }
        let taken = first_flags.into_keys().chain(ports.iter().cloned()).collect();
        let mut nets =
            Self { junctions, names: HashMap::new(), taken, counters: HashMap::new(), labels: BTreeMap::new() };
        let mut labels: Vec<_> = sheet.flags.iter().map(|flag| (flag.at, plain(&flag.name))).collect();
        labels.extend(nets.number_unlabelled(sheet, pins));
        jumpers.iter().for_each(|&[a, b]| nets.junctions.join(a, b));
        nets.choose_names(labels, ports);
        Ok(nets)
    }

    /// Wired nets are numbered in the order of their first wires, and pins that touch with no wire from the top down.
    fn number_unlabelled(&mut self, sheet: &Sheet, pins: &[Point]) -> Vec<(Point, String)> {
        let mut named: HashSet<_> = sheet.flags.iter().map(|flag| self.junctions.net(flag.at)).collect();
        let mut seen = HashSet::new();
        let mut touching: Vec<_> = pins.iter().copied().filter(|&pin| !seen.insert(pin)).collect();
        touching.sort_by_key(|&(x, y)| (y, x));
        let wired = sheet.wires.iter().map(|wire| (wire[0], "N"));
        let points = wired.chain(touching.into_iter().map(|pin| (pin, "P")));
        let unnamed: Vec<_> = points.filter(|&(point, _)| named.insert(self.junctions.net(point))).collect();
        unnamed.into_iter().map(|(point, stem)| (point, self.fresh(stem))).collect()
    }

    /// A net's first label is its name, unless another reaches outside the sheet and so must not be lost.
    fn choose_names(&mut self, mut labels: Vec<(Point, String)>, ports: &[String]) {
        let ports: HashSet<_> = ports.iter().collect();
        labels.sort_by_cached_key(|(_, label)| {
            let label = label.to_ascii_uppercase();
            Reverse((label == "0", label == "GND", label.starts_with("$G_"), ports.contains(&label)))
        });
        for (point, label) in labels {
            let name = self.names.entry(self.junctions.net(point)).or_insert_with(|| label.clone());
            self.labels.insert(label.to_ascii_uppercase(), name.clone());
        }
    }

    /// A new name, such as `N001` or `NC_01`.
    pub fn fresh(&mut self, stem: &'static str) -> String {
        let (counter, width) = (self.counters.entry(stem).or_default(), if stem.ends_with('_') { 2 } else { 3 });
        loop {
            *counter += 1;
            let name = format!("{stem}{counter:0width$}");
            if self.taken.insert(name.clone()) {
                return name;
            }
        }
    }

    /// The name of the net at a pin, unless the pin is loose.
    pub fn at(&mut self, pin: Point) -> Option<String> {
        self.names.get(&self.junctions.net(pin)).cloned()
    }
}
