//! A module's symbols and target.

use fenceline_analysis::core::{Architecture, Target};
use llvm_sys::core::*;
use llvm_sys::prelude::LLVMModuleRef;
use llvm_sys::target::LLVMGetModuleDataLayout;

use super::{DataLayout, Value, borrowed_string, list};

#[derive(Clone, Copy)]
pub struct Module(pub LLVMModuleRef);

impl Module {
    pub fn functions(self) -> impl Iterator<Item = Value> {
        list(unsafe { LLVMGetFirstFunction(self.0) }, LLVMGetNextFunction).map(Value)
    }

    pub fn globals(self) -> impl Iterator<Item = Value> {
        list(unsafe { LLVMGetFirstGlobal(self.0) }, LLVMGetNextGlobal).map(Value)
    }

    pub fn aliases(self) -> impl Iterator<Item = Value> {
        list(unsafe { LLVMGetFirstGlobalAlias(self.0) }, LLVMGetNextGlobalAlias).map(Value)
    }

    pub fn ifuncs(self) -> impl Iterator<Item = Value> {
        list(unsafe { LLVMGetFirstGlobalIFunc(self.0) }, LLVMGetNextGlobalIFunc).map(Value)
    }

    pub fn triple(self) -> String {
        unsafe { borrowed_string(LLVMGetTarget(self.0)) }
    }

    pub fn data_layout(self) -> DataLayout {
        DataLayout(unsafe { LLVMGetModuleDataLayout(self.0) })
    }

    /// The target, or why it is not supported.
    pub fn target(self) -> Result<Target, String> {
        let (layout, triple) = (self.data_layout(), self.triple());
        let named = if triple.is_empty() { String::new() } else { format!(" `{triple}`") };
        if layout.is_big_endian() {
            return Err(format!("the target{named} is big-endian, which is not supported"));
        }
        let pointer_width = layout.pointer_width();
        if !matches!(pointer_width, 32 | 64) {
            return Err(format!(
                "the target{named} has {pointer_width}-bit pointers; only 32 and 64 are supported"
            ));
        }
        let starts = |prefixes: &[&str]| prefixes.iter().any(|prefix| triple.starts_with(prefix));
        let architecture = match () {
            _ if starts(&["x86_64", "amd64"]) => Architecture::X86_64,
            _ if starts(&["i386", "i486", "i586", "i686"]) => Architecture::X86,
            _ if starts(&["aarch64", "arm64"]) => Architecture::Aarch64,
            _ if starts(&["arm", "thumb"]) => Architecture::Arm,
            _ if starts(&["powerpc", "ppc"]) => Architecture::Power,
            _ => Architecture::Other,
        };
        Ok(Target { architecture, pointer_width })
    }
}
