//! How a type splits into scalars, and where they lie in memory.

use std::cell::RefCell;
use std::rc::Rc;

use fenceline_analysis::core::Width;
use rustc_hash::FxHashMap;

use crate::ir::{DataLayout, Type, TypeKind, Value};

/// A value with more scalars than this is not split into variables.
const MOST_SCALARS: u64 = 4096;
const DEEPEST_TYPE: u32 = 256;

/// What one access moves: a scalar, or all the lanes of a vector that packs them in bits.
#[derive(Clone, Copy)]
pub struct Piece {
    pub offset: u64,
    pub lanes: u32,
    pub lane_width: Width,
}

impl Piece {
    pub fn width(self) -> Width {
        self.lanes * self.lane_width
    }
}

#[derive(Default)]
pub struct Shape {
    /// Of each scalar, in order.
    pub widths: Vec<Width>,
    pub pieces: Vec<Piece>,
}

/// One index of a `getelementptr`.
pub enum Step {
    Field { offset: u64 },
    Element { index: Value, stride: u64 },
}

/// Every method gives `None` for a type with no fixed size, on which LLVM would abort.
pub struct Layouts {
    pub data: DataLayout,
    /// The number of scalars and the depth.
    measures: RefCell<FxHashMap<Type, (u64, u32)>>,
    shapes: RefCell<FxHashMap<Type, Rc<Shape>>>,
}

impl Layouts {
    pub fn new(data: DataLayout) -> Self {
        Self { data, measures: RefCell::default(), shapes: RefCell::default() }
    }

    fn measure(&self, ty: Type, room: u32) -> Option<(u64, u32)> {
        if ty.is_scalar() {
            return Some((1, 0));
        }
        if let Some(&(count, depth)) = self.measures.borrow().get(&ty) {
            return (depth <= room).then_some((count, depth));
        }
        let room = room.checked_sub(1)?;
        let (count, depth) = match ty.kind() {
            TypeKind::Vector(element, length) | TypeKind::Array(element, length) => {
                let (count, depth) = self.measure(element, room)?;
                // LLVM counts a size in bits, and lets that wrap.
                self.data.size(element).checked_mul(length)?.checked_mul(8)?;
                (count.saturating_mul(length), depth)
            }
            TypeKind::Struct => ty.fields().try_fold((0_u64, 0), |(total, deepest), field| {
                let (count, depth) = self.measure(field, room)?;
                Some((total.saturating_add(count), depth.max(deepest)))
            })?,
            _ => return None,
        };
        self.measures.borrow_mut().insert(ty, (count, depth + 1));
        Some((count, depth + 1))
    }

    pub fn scalar_count(&self, ty: Type) -> Option<u64> {
        self.measure(ty, DEEPEST_TYPE).map(|(count, _)| count)
    }

    pub fn is_huge(&self, ty: Type) -> bool {
        self.scalar_count(ty).is_some_and(|count| count > MOST_SCALARS)
    }

    pub fn size(&self, ty: Type) -> Option<u64> {
        self.scalar_count(ty).map(|_| self.data.size(ty))
    }

    pub fn align(&self, ty: Type) -> Option<u64> {
        self.scalar_count(ty).map(|_| self.data.align(ty))
    }

    /// Also `None` for a huge type. `void` has no scalars.
    pub fn shape(&self, ty: Type) -> Option<Rc<Shape>> {
        if let Some(shape) = self.shapes.borrow().get(&ty) {
            return Some(shape.clone());
        }
        let mut shape = Shape::default();
        if ty.kind() != TypeKind::Void {
            self.scalar_count(ty).filter(|&count| count <= MOST_SCALARS)?;
            self.split(ty, 0, &mut shape);
            shape.widths.iter().try_fold(0, |total: Width, &width| total.checked_add(width))?;
        }
        Some(self.shapes.borrow_mut().entry(ty).or_insert(Rc::new(shape)).clone())
    }

    fn split(&self, ty: Type, offset: u64, shape: &mut Shape) {
        let mut add = |offset, lanes, lane_width| {
            shape.widths.extend(std::iter::repeat_n(lane_width, lanes as usize));
            shape.pieces.push(Piece { offset, lanes, lane_width });
        };
        match ty.kind() {
            _ if self.scalar_count(ty) == Some(0) => {}
            TypeKind::Vector(lane, length) => match self.data.width(lane) {
                width if width % 8 == 0 => {
                    (0..length)
                        .for_each(|index| add(offset + index * u64::from(width / 8), 1, width));
                }
                width => add(offset, length as u32, width),
            },
            TypeKind::Array(element, length) => {
                let stride = self.data.size(element);
                (0..length).for_each(|index| self.split(element, offset + index * stride, shape));
            }
            TypeKind::Struct => {
                for (index, field) in (0..).zip(ty.fields()) {
                    self.split(field, offset + self.data.field_offset(ty, index), shape);
                }
            }
            _ => add(offset, 1, self.data.width(ty)),
        }
    }

    /// Where the part of an aggregate at these indices starts: its first scalar, and its byte.
    pub fn part(&self, mut ty: Type, indices: &[u32]) -> Option<(usize, u64)> {
        self.scalar_count(ty)?;
        let (mut scalar, mut offset) = (0, 0);
        for &index in indices {
            if let TypeKind::Array(element, _) = ty.kind() {
                scalar += self.scalar_count(element)? * u64::from(index);
                offset += self.size(element)? * u64::from(index);
                ty = element;
            } else {
                let before = ty.fields().take(index as usize).map(|field| self.scalar_count(field));
                scalar += before.sum::<Option<u64>>()?;
                offset += self.data.field_offset(ty, index);
                ty = ty.field(index);
            }
        }
        Some((scalar as usize, offset))
    }

    /// What each index of a `getelementptr` adds.
    pub fn steps(&self, gep: Value) -> Option<Vec<Step>> {
        let mut ty = gep.gep_source_type();
        let mut indices = gep.operands().skip(1);
        let Some(first) = indices.next() else { return Some(Vec::new()) };
        let mut steps = vec![Step::Element { index: first, stride: self.size(ty)? }];
        for index in indices {
            steps.push(match ty.kind() {
                TypeKind::Array(element, _) => {
                    ty = element;
                    Step::Element { index, stride: self.size(element)? }
                }
                TypeKind::Vector(lane, _) => {
                    ty = lane;
                    Step::Element { index, stride: self.data.width(lane).div_ceil(8).into() }
                }
                _ => {
                    // A vector of field numbers has the same one in each lane.
                    let field = index.small_int().or_else(|| index.element(0)?.small_int())? as u32;
                    let offset = self.data.field_offset(ty, field);
                    ty = ty.field(field);
                    Step::Field { offset }
                }
            });
        }
        Some(steps)
    }
}
