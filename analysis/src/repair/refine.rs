//! The loop that counterexamples guide: take the cheapest setting that rules out every failing
//! execution seen so far, and check the program with it.

use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

use rustc_hash::FxHashMap;

use super::apply::{self, Script};
use super::cover::{Cost, Demand, Setting, cover};
use super::demand::Counterexample;
use super::knob::{Knob, Level, Part};
use super::spot::{Form, Place, Spot};
use super::{Means, Repair};
use crate::core::{Body, Mode, Program, Site};
use crate::explore::{
    CheckError, Checked, Checker, Editor, Operation, Options, Orders, Witness, keeps_rust_threads,
};
use crate::report::{Edit, Finding, Gap, Kind, Report, Side};

/// The spot of each atomic operation that has been compiled, by its site.
type Catalogue = Arc<Mutex<FxHashMap<Site, Spot>>>;

pub struct Refiner {
    pub checker: Checker,
    pub options: Options,
    pub knobs: Vec<Knob>,
    /// The candidate in hand.
    pub setting: Setting,
    pub counterexamples: Vec<Counterexample>,
    /// What new knobs a failing execution may bring; `None` if there are all there will be.
    means: Option<Means>,
    cost: Cost,
    /// No setting that meets the demands costs less.
    least: u64,
    demands: Vec<Demand>,
    by_spot: FxHashMap<(Spot, Part), usize>,
    catalogue: Catalogue,
    start: Instant,
    /// What is known so far, but for the edits and the report.
    pub progress: Repair,
}

/// How the refinement ended, with the report of its last check.
pub enum End {
    /// That check found no bug, though it may not have been whole.
    Passed(Report),
    /// No setting rules out its finding.
    Incurable(Report),
    /// The setting in hand has not been checked.
    GaveUp,
}

impl Refiner {
    pub fn new(
        program: Program,
        options: &Options,
        means: Option<Means>,
    ) -> Result<Self, CheckError> {
        Ok(Self {
            start: Instant::now(),
            checker: Checker::new(program, options)?,
            options: options.clone(),
            knobs: Vec::new(),
            setting: Vec::new(),
            counterexamples: Vec::new(),
            means,
            cost: if means.is_some() { Knob::cost_to_add } else { Knob::cost_to_keep },
            least: 0,
            demands: Vec::new(),
            by_spot: FxHashMap::default(),
            catalogue: Catalogue::default(),
            progress: Repair::default(),
        })
    }

    pub fn add_knob(&mut self, knob: Knob) -> usize {
        self.by_spot.insert((knob.spot.clone(), knob.part), self.knobs.len());
        self.setting.push(knob.floor);
        self.knobs.push(knob);
        self.knobs.len() - 1
    }

    pub fn spot_at(&self, site: &Site) -> Option<Spot> {
        self.catalogue.lock().unwrap_or_else(PoisonError::into_inner).get(site).cloned()
    }

    pub fn can_reorder(&self, spot: &Spot, site: &Site) -> bool {
        let frontend = self.checker.simplified().program().frontend.as_ref();
        let instruction = frontend.zip(site.origins().next().and_then(|origin| origin.handle));
        spot.form != Form::Call && instruction.is_none_or(|(it, handle)| it.can_reorder(handle))
    }

    pub fn edits(&self, setting: &[Level]) -> Vec<Edit> {
        self.knobs.iter().zip(setting).filter_map(|(knob, &level)| knob.edit(level)).collect()
    }

    pub fn time_left(&self) -> Option<Duration> {
        self.options.timeout.map(|timeout| timeout.saturating_sub(self.start.elapsed()))
    }

    pub fn is_late(&self) -> bool {
        self.time_left() == Some(Duration::ZERO) || self.options.progress.is_interrupted()
    }

    /// Checks the program with these edits, in the time that is left.
    pub fn check(&mut self, edits: &[Edit]) -> Checked {
        let editor = self.editor(edits);
        self.check_with(editor, 1.0, false)
    }

    /// `share` is of the time that is left.
    pub fn check_with(&mut self, editor: Editor, share: f64, notes_reached: bool) -> Checked {
        self.progress.checks += 1;
        // Reports quote the limit, so it is a round number.
        let round = |left: Duration| Duration::from_secs_f64((left.as_secs_f64() * share).ceil());
        let timeout = self.time_left().map(round).min(self.options.timeout);
        self.checker.check(&Options { timeout, ..self.options.clone() }, editor, notes_reached)
    }

    pub fn editor(&self, edits: &[Edit]) -> Editor {
        let (script, catalogue) = (Script::new(edits), Arc::clone(&self.catalogue));
        Arc::new(move |body: &Body| {
            let mut catalogue = catalogue.lock().unwrap_or_else(PoisonError::into_inner);
            for statement in body.blocks.iter().flat_map(|block| &block.statements) {
                if let Some(spot) = Spot::of(&statement.site, &statement.op) {
                    catalogue.entry(statement.site.clone()).or_insert(spot);
                }
            }
            script.edit(body)
        })
    }

    /// Goes on from a check of the setting in hand, with at most this many more. Each has `share`
    /// of the time that is left.
    pub fn refine(&mut self, mut checked: Checked, most_checks: u32, share: f64) -> End {
        for checks in 0.. {
            let Checked { report, witness, .. } = checked;
            let Some(finding) = report.findings.first() else { return End::Passed(report) };
            let witness = witness.filter(|_| finding.kind != Kind::LoadBuffering);
            if !witness.is_some_and(|witness| self.learn(witness, finding)) {
                return End::Incurable(report);
            }
            self.note_cured(report);
            if !self.choose() || checks == most_checks {
                break;
            }
            checked = self.check_with(self.editor(&self.edits(&self.setting)), share, false);
        }
        End::GaveUp
    }

    pub fn note_cured(&mut self, report: Report) {
        let key = |finding: &Finding| (finding.kind, Place::of(&finding.primary.site));
        for finding in report.findings {
            if self.progress.cured.iter().all(|known| key(known) != key(&finding)) {
                self.progress.cured.push(finding);
            }
        }
    }

    /// Takes in an execution that fails under the setting in hand. False if none rules it out.
    fn learn(&mut self, witness: Witness, finding: &Finding) -> bool {
        let (mut fixed, mut links) = (Vec::new(), Vec::new());
        for (index, operation) in witness.operations.iter().enumerate() {
            let is_inserted = operation.own_site == apply::inserted();
            let mode = if is_inserted { Mode::Rlx } else { operation.orders.mode };
            fixed.push(Orders { mode, ..operation.orders });
            if !is_inserted {
                links.extend(self.knobs_of(operation).into_iter().map(|knob| (index, knob)));
            }
        }
        for edit in &finding.edits {
            let place = Place::of(&edit.site);
            let here =
                self.knobs.iter_mut().filter(|knob| Some(&knob.spot.place) == place.as_ref());
            here.for_each(|knob| knob.is_blamed = true);
        }
        let (mut example, knobs) = (Counterexample::new(witness, fixed, links), &self.knobs);
        if !example.survives(knobs, &self.setting) {
            // A fence beside a call is tried beside each access in it, which can promise too much.
            example.unlink(|knob| knobs[knob].spot.form == Form::Call && self.setting[knob] != 0);
        }
        let mut demands = example.demands(knobs, &self.setting);
        if demands.is_empty() {
            demands.push(example.beyond(knobs, &self.setting));
        }
        let is_curable = demands.iter().all(|demand| !demand.is_empty());
        self.demands.extend(demands.into_iter().filter(|_| is_curable));
        self.counterexamples.push(example);
        is_curable
    }

    fn knobs_of(&mut self, operation: &Operation) -> Vec<usize> {
        let Operation { site, own_site, .. } = operation;
        let spot = self.spot_at(own_site).or_else(|| Spot::call(site));
        let Some(spot) = spot.filter(|_| !keeps_rust_threads(site)) else { return Vec::new() };
        let is_ordering_free = self.means == Some(Means::Any) && self.can_reorder(&spot, own_site);
        let parts = [Part::Ordering, Part::Fence(Side::Before), Part::Fence(Side::After)];
        let knob_of = |part: Part| {
            let is_offered = match part {
                Part::Ordering => is_ordering_free,
                // Beside a fence there is only one side, and to strengthen that is as good.
                Part::Fence(side) if spot.form == Form::Fence => {
                    self.means.is_some() && !is_ordering_free && side == Side::After
                }
                Part::Fence(_) => self.means.is_some(),
            };
            let known = self.by_spot.get(&(spot.clone(), part)).copied();
            known.or_else(|| {
                is_offered.then(|| self.add_knob(Knob::rising(spot.clone(), part, site.clone())))
            })
        };
        parts.into_iter().filter_map(knob_of).collect()
    }

    /// Finds the cheapest setting that no counterexample survives. False if time is up.
    fn choose(&mut self) -> bool {
        loop {
            let found = cover(&self.knobs, &self.demands, self.cost, self.least);
            self.progress.may_be_cheaper = !found.is_cheapest;
            self.least = if found.is_cheapest { found.cost } else { self.least };
            self.setting = found.setting;
            let known = self.demands.len();
            for example in &mut self.counterexamples {
                self.demands.extend(example.demands(&self.knobs, &self.setting));
            }
            if self.is_late() || self.demands.len() == known {
                return !self.is_late();
            }
        }
    }

    pub fn out_of_time(&self) -> Gap {
        if self.options.progress.is_interrupted() {
            return Gap::interrupted();
        }
        let seconds = self.options.timeout.unwrap_or_default().as_secs_f64();
        Gap {
            reason: format!("the search for edits did not end within {seconds} s"),
            advice: "raise --timeout, or settle for a --bound".into(),
            site: None,
        }
    }

    pub fn conclude(self, mut edits: Vec<Edit>, report: Report) -> Repair {
        edits.sort_by_cached_key(|edit| Place::of(&edit.site));
        let changes = apply::changes_in(self.checker.simplified(), &edits);
        Repair { edits, changes, report, ..self.progress }
    }
}
