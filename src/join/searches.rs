//! The logic of a node that searches one table again and again: for the rows that match a mesh, or
//! for all rows in the order of their distance from it.
//!
//! Whoever reads those stops after a few. So it works out as many as searches have lately needed, and
//! more only if asked. Searches that are announced ahead are worked out together.

use st3d_join::{Object, Report};

use super::batches::streamed_batch_length;
use super::inputs::{Inputs, Logic, Side};
use super::search_runs::{Run, Table};
use crate::backend::process::check_for_interrupts;
use crate::settings;

/// How many searches show how far the next ones will go.
const SEARCHES_OBSERVED: usize = 63;

/// About how many rows can be tried against the conditions in the time that measuring one takes.
const TRIES_FOR_DISTANCE: usize = 100;

/// The search at hand.
struct Search {
    /// Its own run, unless it was announced and has needed no more.
    run: Option<Run>,
    /// Its number in the run that answers it.
    number: usize,
    /// No row beyond this distance is wanted, and then none without a distance either.
    end: Option<f64>,
    /// How many of the rows that were found have been tried, and how many of those without a distance.
    depth: usize,
    others_tried: usize,
    /// How many rows it has given.
    given: usize,
    /// Once the conditions have turned many down: the rows that pass them, and how deep it was by then.
    screened: Option<(Vec<bool>, usize)>,
}

impl Search {
    /// Works out four times as many of the nearest rows. If conditions keep turning those down, it
    /// first finds the rows that pass, and goes on among those alone.
    fn go_deeper(&mut self, table: &mut Table, inputs: &mut impl Inputs, places: usize) {
        if self.screened.is_none()
            && 2 * self.given < self.depth
            && 4 * places * TRIES_FOR_DISTANCE >= table.rows.len()
            && inputs.can_screen_rows()
        {
            self.screened =
                Some((table.screen(inputs), std::mem::replace(&mut self.depth, self.given)));
        }
        let eligible = self.screened.as_ref().map(|(eligible, _)| &eligible[..]);
        (self.run, self.number) = (Some(Run::alone(table, inputs, Some(4 * places), eligible)), 0);
    }
}

pub struct Searches {
    table: Option<Table>,
    /// For the nearest rows: how many to work out at first.
    places: Option<usize>,
    places_are_a_guess: bool,
    /// Of the latest searches.
    depths: Vec<usize>,
    announced: Option<Run>,
    /// Lowered when a batch finds too many rows to hold.
    longest_batch: usize,
    search: Option<Search>,
    /// Of tables that are gone.
    earlier: Report,
}

/// For the meshes of a batch of searches, and again for the rows that they find.
fn memory_for_batch() -> usize {
    settings::work_mem() / 16
}

impl Searches {
    /// With `places` it gives all rows, nearest first, and expects so many to be read.
    pub fn new(places: Option<usize>, places_are_a_guess: bool) -> Self {
        let (table, depths, announced, search, earlier) = Default::default();
        Self {
            table,
            places,
            places_are_a_guess,
            depths,
            announced,
            longest_batch: usize::MAX,
            search,
            earlier,
        }
    }

    /// Makes way for announced searches, and returns how many it would take. Those of earlier batches are over.
    pub fn begin_batch(
        &mut self,
        inputs: &mut impl Inputs,
        streams: bool,
        earlier_batches: u32,
    ) -> usize {
        self.end_search();
        let table = self.table.get_or_insert_with(|| Table::read(inputs, self.places.is_some()));
        let run = self.announced.insert(Run::begin(table, self.places, None));
        let most =
            memory_for_batch() / Object::MEMORY.max(run.places.unwrap_or(0) * Run::MEMORY_OF_ROW);
        let wanted = if streams || self.places_are_a_guess {
            streamed_batch_length(earlier_batches)
        } else {
            most
        };
        wanted.min(most).min(self.longest_batch).max(1)
    }

    /// Of a search that is to come, whose parameters are set for now.
    pub fn announce(&mut self, inputs: &mut impl Inputs) {
        if let (Some(run), Some(table)) = (&mut self.announced, &mut self.table) {
            run.add(table, inputs);
        }
    }

    pub fn end_batch(&mut self) {
        let Some(table) = &mut self.table else { return };
        let most = |run: &Run| {
            if run.len() > 1 { memory_for_batch() / Run::MEMORY_OF_ROW } else { usize::MAX }
        };
        if let Some(too_long) = self.announced.take_if(|run| !run.join(table, most(run))) {
            self.longest_batch = too_long.len() / 8;
        }
    }

    fn end_search(&mut self) {
        let depth = self
            .search
            .take()
            .map(|search| search.screened.map_or(search.depth, |(_, depth)| depth));
        let Some(places) = &mut self.places else { return };
        self.depths.extend(depth.filter(|&depth| depth > 0));
        if self.depths.len() >= SEARCHES_OBSERVED {
            // A search that needs more costs several times as much as one place more for each.
            let most = self.depths.len() * 15 / 16;
            *places = *self.depths.select_nth_unstable(most).1;
            self.depths.clear();
        }
    }
}

impl<I: Inputs> Logic<I> for Searches {
    fn next(&mut self, inputs: &mut I) -> bool {
        let table = self.table.get_or_insert_with(|| Table::read(inputs, self.places.is_some()));
        let mut is_new = self.search.is_none();
        let search = self.search.get_or_insert_with(|| {
            let number = inputs.announced_as().filter(|_| self.announced.is_some());
            let run = number.is_none().then(|| Run::alone(table, inputs, self.places, None));
            Search {
                run,
                number: number.unwrap_or(0),
                end: inputs.end_of_search(),
                depth: 0,
                others_tried: 0,
                given: 0,
                screened: None,
            }
        });
        let has_distances = loop {
            check_for_interrupts();
            let run = search.run.as_ref().or(self.announced.as_ref()).expect("it has one of them");
            let Some((srid, found)) = run.answer(search.number) else { break false };
            if std::mem::take(&mut is_new) {
                table.check_srids(inputs, srid);
            }
            match (found.get(search.depth), run.places) {
                (Some(&row), _) => {
                    search.depth += 1;
                    if row.measure.zip(search.end).is_some_and(|(distance, end)| distance > end) {
                        return false;
                    } else if table.show(inputs, row, srid) {
                        search.given += 1;
                        return true;
                    }
                }
                // Ties are broken by row, so that a longer answer starts with the shorter one.
                (None, Some(places)) if found.len() == places && places < table.rows.len() => {
                    search.go_deeper(table, inputs, places)
                }
                (None, _) => break true,
            }
        };
        // Rows without a distance sort last.
        while self.places.is_some() && search.end.is_none() {
            check_for_interrupts();
            let row = match has_distances {
                true => table.other_rows.get(search.others_tried).map(|&row| row as usize),
                false => Some(search.others_tried)
                    .filter(|&row| row < table.rows.len() + table.other_rows.len()),
            };
            search.others_tried += 1;
            if row.is_none() || inputs.show(0, row, None) {
                return row.is_some();
            }
        }
        false
    }

    fn restart(&mut self, inputs: &mut I, inner_is_unchanged: bool) -> bool {
        self.end_search();
        if let Some(table) = self.table.take_if(|_| !inner_is_unchanged) {
            inputs.forget(Side::Inner);
            self.announced = None;
            self.earlier += &table.finish();
        }
        self.table.is_some()
    }

    fn report(&mut self) -> Report {
        let mut report = self.earlier.clone();
        self.table.iter_mut().for_each(|table| report += &table.report());
        report
    }
}
