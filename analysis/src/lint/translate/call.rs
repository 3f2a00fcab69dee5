//! The steps of a call.

use super::{Translator, WHOLE};
use crate::core::{Atom, Call, Region, Site, Statement, Var};
use crate::lint::calls;
use crate::lint::path::{Path, Root};
use crate::lint::steps::{
    Access, Atomic, Held, Read, Reads, Step, Summary, Taken, Use, Value, Write, members,
};
use crate::lint::values::Values;
use crate::platform::functions::Effect;

impl Translator<'_> {
    pub(super) fn call(&mut self, statement: &Statement, call: &Call) {
        let args: Vec<Value> = call.args.iter().map(|&(arg, _)| self.values.get(arg)).collect();
        let (site, made) = (&statement.site, statement.results.first().copied());
        let callee = if let Atom::Function(callee) = call.callee { Some(callee) } else { None };
        let name = callee.map(|callee| self.program.function(callee).name.as_str());
        let arg = |number: usize| args.get(number).cloned().unwrap_or_default();
        let mut results: Vec<Value> =
            statement.results.iter().map(|&var| Values::opaque(var)).collect();
        match (name.and_then(calls::known), callee.and_then(self.summary_of)) {
            (Some(Effect::Nothing | Effect::Harmless | Effect::PrintsFormat), _) => {}
            (Some(Effect::Allocates { .. } | Effect::GivesBlock), _) => {
                results =
                    made.map(|var| self.allocate(site, var, Region::Heap)).into_iter().collect()
            }
            (Some(Effect::Frees), _) => self.access(site, arg(0), WHOLE, Use::Free),
            (Some(Effect::Copies), _) => {
                self.copy(site, arg(0), arg(1), arg(2).constant.map_or(1, |length| length as u32))
            }
            (Some(Effect::Writes), _) => self.access(site, arg(0), 1, Use::Write),
            (Some(Effect::Reads | Effect::PrintsString), _) => {
                (0..2).for_each(|number| self.access(site, arg(number), 1, Use::Read))
            }
            (Some(Effect::Locks | Effect::JoinsPthread), _) => {
                [Step::Take(Taken::Excused), Step::Lock(true)]
                    .into_iter()
                    .for_each(|step| self.push(step))
            }
            (Some(Effect::Unlocks), _) => [Step::Give(Held::GivenUp), Step::Lock(false)]
                .into_iter()
                .for_each(|step| self.push(step)),
            (_, Some(summary)) => {
                self.steps[self.block.index()]
                    .extend(callee.map(|callee| Step::Call(callee, site.clone())));
                results = self.instantiate(summary, site, &args, &statement.results);
            }
            (_, None) => {
                if callee.is_none() {
                    let access = Access {
                        site: site.clone(),
                        address: arg(0),
                        size: 1,
                        usage: Use::Dispatch,
                    };
                    self.push(Step::Need { access, chosen_by: 0 });
                }
                self.unseen.push((site.clone(), callee));
                self.steps[self.block.index()]
                    .extend(callee.map(|callee| Step::Call(callee, site.clone())));
                let locks = name.is_some_and(calls::seems_to_lock).then_some(Step::Lock(true));
                [Step::Take(Taken::Excused), Step::Give(Held::GivenUp)]
                    .into_iter()
                    .chain(locks)
                    .for_each(|step| self.push(step));
            }
        }
        statement.results.iter().zip(results).for_each(|(&var, value)| self.values.set(var, value));
    }

    /// Adds the steps of a callee, and gives its results.
    fn instantiate(
        &mut self,
        summary: &Summary,
        call: &Site,
        args: &[Value],
        results: &[Var],
    ) -> Vec<Value> {
        let made = results.first().copied();
        let here = |this: &Self, access: &Access, made: Option<Var>| Access {
            site: access.site.called_from(call),
            address: this.values.substitute(&access.address, args, made),
            ..*access
        };
        let relocated = |this: &Self, atomic: &Atomic| {
            let address = this.values.substitute(
                &Value { path: Some(atomic.path.clone()), ..Value::default() },
                args,
                None,
            );
            // A location that the caller cannot name still has a type.
            let path = address.path.unwrap_or_else(|| Path {
                root: Root::Value(Var(u32::MAX)),
                ..atomic.path.clone()
            });
            Atomic { site: atomic.site.called_from(call), path, ..*atomic }
        };
        for access in &summary.needs {
            self.push(Step::Need { access: here(self, access, None), chosen_by: 0 });
        }
        for write in &summary.writes {
            let value = self.values.substitute(&write.value, args, None);
            self.add_write(Write {
                atomic: relocated(self, &write.atomic),
                value,
                read: None,
                ..*write
            });
        }
        let effects = [
            summary.takes.map(Step::Take),
            summary.gives.map(Step::Give),
            summary.locks.map(Step::Lock),
        ];
        effects.into_iter().flatten().for_each(|step| self.push(step));
        for (access, held) in &summary.holds {
            self.push(Step::Hold(here(self, access, made), *held));
        }
        let reads = summary.reads.iter().map(|read| {
            self.add_read(Read {
                atomic: relocated(self, &read.atomic),
                token: read.token,
                twin: None,
            })
        });
        let reads: Vec<Option<usize>> = reads.collect();
        let renumbered = |set: Reads| {
            members(set).filter_map(|index| reads[index]).fold(0, |set, index| set | 1 << index)
        };
        let result = |(position, &var): (usize, &Var)| {
            summary.results.get(position).map_or(Values::opaque(var), |result| {
                let value = self.values.substitute(result, args, Some(var));
                Value {
                    points: value.points | renumbered(result.points),
                    depends: value.depends | renumbered(result.depends),
                    ..value
                }
            })
        };
        results.iter().enumerate().map(result).collect()
    }
}
