//! Which columns of a file of samples are parameters.

use crate::expr::spelling;
use crate::model::names::nearest;
use crate::model::{InputError, limits};

/// What programs call a column that only numbers the rows.
const INDEX_NAMES: [&str; 9] =
    ["", "index", "sample", "id", "row", "x", "...1", "unnamed: 0", "__index_level_0__"];
/// The names that one warning lists.
const MAX_LISTED: usize = 8;

/// The parameters that a file may give.
pub struct Wanted<'a> {
    /// The file, as messages name it.
    pub file: &'a str,
    pub parameters: &'a [String],
    /// Those of them that get their values elsewhere.
    pub held: &'a [String],
}

/// The parameters of a file, each with the position of its column.
pub struct Chosen {
    pub names: Vec<String>,
    pub positions: Vec<usize>,
    pub warnings: Vec<String>,
}

impl Wanted<'_> {
    pub fn is_parameter(&self, cell: &str) -> bool {
        self.parameters.contains(&spelling(cell.trim()))
    }

    pub fn no_column(&self) -> InputError {
        let known = &self.parameters[..self.parameters.len().min(40)];
        InputError::new(
            format!("no column of {} is named as a parameter", self.file),
            format!("give it a header row with some of: {}", known.join(", ")),
        )
    }

    pub fn choose(&self, header: &[String]) -> Result<Chosen, InputError> {
        let file = self.file;
        let mut chosen = Chosen { names: Vec::new(), positions: Vec::new(), warnings: Vec::new() };
        let mut ignored = Vec::new();
        let names = Vec::from_iter(header.iter().map(|cell| spelling(cell.trim())));
        for (position, name) in names.iter().enumerate() {
            let absent = self.parameters.iter().filter(|known| !names.contains(known));
            let lower = name.to_lowercase();
            if chosen.names.contains(name) {
                let message = format!("{file} has two columns named `{name}`");
                return Err(InputError::new(message, "keep one of the two"));
            } else if self.parameters.contains(name) {
                if !self.held.contains(name) {
                    chosen.names.push(name.clone());
                    chosen.positions.push(position);
                }
            } else if position == 0 && INDEX_NAMES.contains(&lower.as_str()) || name.is_empty() {
                continue;
            } else if let Some(known) = absent.clone().find(|known| known.to_lowercase() == lower) {
                let message = format!("the column `{name}` of {file} is not a parameter");
                return Err(InputError::new(message, format!("did you mean `{known}`? Rename it")));
            } else {
                let guess = nearest(name, absent.map(String::as_str));
                let guess =
                    guess.map_or(String::new(), |known| format!(" (did you mean `{known}`?)"));
                ignored.push(format!("`{}`{guess}", name.escape_debug()));
            }
        }
        if chosen.names.is_empty() {
            return Err(self.no_column());
        }
        if chosen.names.len() > limits::VARIED {
            let message = format!("{file} is past the limit of {} parameters", limits::VARIED);
            return Err(InputError::new(message, "leave some columns out"));
        }
        if !ignored.is_empty() {
            let more = ignored.len().saturating_sub(MAX_LISTED);
            ignored.truncate(MAX_LISTED);
            ignored.extend((more > 0).then(|| format!("and {more} more")));
            let list = ignored.join(", ");
            chosen.warnings.push(format!(
                "these columns of {file} are no parameters, and are ignored: {list}"
            ));
        }
        Ok(chosen)
    }
}
