//! Declarations and the clauses of a function's spec.

use super::{Parser, ROUND};
use crate::prove::spec::Checked;
use crate::prove::spec::syntax::{Contract, Expression, Invariant, Item, Monoid};

const ITEMS: [&str; 8] =
    ["const", "high", "predicate", "invariant", "protocol", "monoid", "lemma", "fn"];
const CLAUSES: [&str; 8] = ["for", "requires", "ensures", "loop", "at", "before", "after", "proof"];

impl Parser {
    pub fn item(&mut self) -> Checked<Item> {
        let Some(keyword) = self.eat_any(&ITEMS) else {
            let words = [&ITEMS[..], &CLAUSES, &["bounded", "locked"]].concat();
            return Err(self.expected_word("a declaration or a clause", &words));
        };
        Ok(match keyword {
            "const" => Item::Const(self.name()?, self.definition()?),
            "high" => Item::High(self.several(Self::expression)?),
            "predicate" => {
                let (name, parameters) = (self.name()?, self.enclosed(ROUND, Self::binder)?);
                let is_defined = self.is_at(":=") || self.is_at("=");
                Item::Predicate(
                    name,
                    parameters,
                    is_defined.then(|| self.definition()).transpose()?,
                )
            }
            "monoid" => Item::Monoid(self.monoid()?),
            "invariant" | "protocol" => {
                Item::Invariant(self.invariant(keyword == "protocol")?.into())
            }
            _ => Item::Contract(self.contract(keyword == "lemma")?),
        })
    }

    fn definition(&mut self) -> Checked<Expression> {
        self.expect(":=")?;
        self.expression()
    }

    fn monoid(&mut self) -> Checked<Monoid> {
        let name = self.name()?;
        let components = self.enclosed(ROUND, |parser| {
            let is_max = parser.eat("max");
            Ok((parser.binder()?, is_max))
        })?;
        let is_synchronised = self.eat_any(&["synchronised", "synchronized"]).is_some();
        Ok(Monoid { name, components, is_synchronised, validity: self.definition()? })
    }

    fn invariant(&mut self, is_protocol: bool) -> Checked<Invariant> {
        let (name, parameters) = (self.name()?, self.enclosed(ROUND, Self::binder)?);
        let body = self.definition()?;
        let mut invariant =
            Invariant { name, parameters, body, order: None, bounded: None, locked_at: None };
        if is_protocol {
            self.expect("order")?;
            invariant.order = Some((self.enclosed(ROUND, Self::binder)?, self.definition()?));
        }
        loop {
            if self.eat("bounded") {
                invariant.bounded = Some(self.last());
            } else if !is_protocol && self.eat("locked") {
                invariant.locked_at = Some(self.expect("at").and_then(|()| self.expression())?);
            } else {
                return Ok(invariant);
            }
        }
    }

    fn contract(&mut self, is_lemma: bool) -> Checked<Contract> {
        let (name, parameters) = (self.name()?, self.enclosed(ROUND, Self::binder)?);
        let (logicals, requires, ensures, loops, anchors) = Default::default();
        let mut contract =
            Contract { is_lemma, name, parameters, logicals, requires, ensures, loops, anchors };
        while let Some(keyword) = self.eat_any(&CLAUSES) {
            if is_lemma && matches!(keyword, "loop" | "at" | "before" | "after") {
                return Err(self
                    .last()
                    .error("a lemma has no code")
                    .with_help("its steps go in `proof { ... }`"));
            }
            match keyword {
                "for" => contract.logicals.extend(self.several(Self::binder)?),
                "requires" => contract.requires.push(self.expression()?),
                "ensures" => contract.ensures.push(self.expression()?),
                "loop" => {
                    let number = self.whole_number()?;
                    contract
                        .loops
                        .push((number, self.expect("invariant").and_then(|()| self.expression())?));
                }
                _ => contract.anchors.push(self.anchor(keyword)?),
            }
        }
        Ok(contract)
    }
}
