//! Gives the execution of a finding its token, and runs the execution of a token.

use super::prune::Policy;
use super::search::replay;
use super::session::{End, Session, clock};
use super::{Options, Strategy};
use crate::report::{Finding, Schedule};

/// One execution ends by itself, so its loops are not cut.
fn uncut(policy: &Policy) -> Policy {
    policy.unreduced().with_unroll(u32::MAX)
}

impl Session<'_> {
    pub fn follow(&mut self, schedule: &Schedule, gives_up: &(dyn Fn() -> bool + Sync)) -> End {
        let (policy, image) = (&mut self.policy, &self.subject.image);
        if schedule.lessons.iter().any(|lesson| replay::teach(policy, image, lesson).is_none()) {
            return End::Done;
        }
        let end = self.drive(None, gives_up, uncut, |setting, _| {
            replay::replay(setting, &schedule.departures)
        });
        self.report.schedule = Some(schedule.clone());
        end
    }

    /// Only a token that has been seen to work is given, and with no lesson if it needs none.
    pub fn name_execution(&mut self) {
        let has_token = self.report.replay.is_some() || self.report.schedule.is_some();
        let is_wanted = !has_token && self.options.strategy != Strategy::Glance;
        let Some((trace, policy)) = self.failing.take().filter(|_| is_wanted) else { return };
        let options = Options { allow: None, ..self.options.aside() };
        let (policy, is_interrupted) = (uncut(&policy), clock(&options, None));
        let departures = replay::departures(self.setting(&policy, &|| false), &trace);
        let mut lessons = vec![Vec::new(), replay::lessons(&policy, &self.subject.image)];
        lessons.dedup();
        let outline = |it: &Finding| {
            let steps = it.execution.iter().map(|thread| thread.steps.len());
            (it.kind, it.primary.site.clone(), Vec::from_iter(steps))
        };
        let schedules =
            lessons.into_iter().map(|lessons| Schedule { departures: departures.clone(), lessons });
        for schedule in schedules {
            let mut trial = self.anew(&options);
            if trial.follow(&schedule, &is_interrupted) == End::Bug {
                self.report.schedule = Some(schedule);
                if outline(&trial.report.findings[0]) == outline(&self.report.findings[0]) {
                    break;
                }
            }
        }
    }
}
