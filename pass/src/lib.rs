//! Everything that touches LLVM.
