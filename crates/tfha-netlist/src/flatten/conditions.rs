//! `.if` blocks, which choose among elements, models and subcircuits.

use super::{Flattener, InstanceId, Outcome, Site};
use crate::read::cursor::Cursor;
use crate::{Diagnostic, Place, limits};

/// The state of one `.if` block.
#[derive(Clone, Copy, PartialEq)]
enum Branch {
    Taking,
    Seeking,
    Done,
}

impl<'a> Flattener<'a> {
    /// The elements and commands that hold in an instance. The definitions that its conditions choose are noted.
    pub(super) fn active_cards(&mut self, instance: InstanceId) -> Vec<&'a Place> {
        let (mut branches, mut active) = (Vec::new(), Vec::new());
        for (index, place) in self.instances[instance].definition.cards.iter().enumerate() {
            if self.stopped {
                return Vec::new();
            }
            match self.spend(place.text.len()).and_then(|()| self.sift(Site { instance, place }, index, &mut branches))
            {
                Ok(is_kept) => active.extend(is_kept.then_some(place)),
                Err(error) => self.fail(error.or_at(place)),
            }
        }
        if let Some((_, place)) = branches.last() {
            self.fail(Diagnostic::at(place, "this block has no `.endif`"));
        }
        active
    }

    /// Whether the card with this index is an element or a command that holds.
    fn sift(&mut self, site: Site<'a>, index: usize, branches: &mut Vec<(Branch, &'a Place)>) -> Outcome<bool> {
        let is_active = branches.iter().all(|branch| branch.0 == Branch::Taking);
        if !site.place.text.starts_with('.') {
            return Ok(is_active);
        }
        let mut words = Cursor::new(&site.place.text);
        let command = words.identifier().unwrap_or_default();
        match command.as_str() {
            ".IF" => branches.push((if is_active { Branch::Seeking } else { Branch::Done }, site.place)),
            ".ELSEIF" | ".ELSE" | ".ENDIF" => {}
            ".MODEL" | ".SUBCKT" | ".MACRO" if is_active => {
                return self.choose(site, index, words.name().unwrap_or_default()).map(|()| false);
            }
            _ => return Ok(is_active),
        }
        self.rewrite();
        limits::SUBCIRCUIT_DEPTH.check(branches.len())?;
        let (last, _) = branches.last_mut().ok_or_else(|| Diagnostic::new("there is no `.if` before this"))?;
        match (command.as_str(), std::mem::replace(last, Branch::Done)) {
            (".ENDIF", _) => drop(branches.pop()),
            (".ELSE", Branch::Seeking) => *last = Branch::Taking,
            (_, Branch::Seeking) if self.number(site, words.rest)? != 0.0 => *last = Branch::Taking,
            (_, Branch::Seeking) => *last = Branch::Seeking,
            _ => {}
        }
        Ok(false)
    }

    fn choose(&mut self, site: Site<'a>, index: usize, name: String) -> Outcome {
        let instance = &mut self.instances[site.instance];
        let twice = Diagnostic::new(format!("`{name}` is defined here and elsewhere")).help("keep one definition");
        let is_new = match instance.definition.conditional_subcircuits.get(&index) {
            Some(&id) => instance.subcircuit(&name).is_none() && instance.chosen_subcircuits.insert(name, id).is_none(),
            None => instance.model(&name).is_none() && instance.chosen_models.insert(name, site.place).is_none(),
        };
        if is_new { Ok(()) } else { Err(twice) }
    }
}
