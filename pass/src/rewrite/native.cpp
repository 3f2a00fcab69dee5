// What the rewriter needs and LLVM's C API lacks.

#include "llvm/IR/Instructions.h"
#include "llvm/Transforms/Utils/Cloning.h"

using namespace llvm;

// Points a call at a new internal copy of a function, which has its own debug information.
extern "C" LLVMValueRef fenceline_call_copy(LLVMValueRef call, LLVMValueRef function) {
    Function *original = unwrap<Function>(function);
    ValueToValueMapTy copies;
    Function *copy = CloneFunction(original, copies);
    copy->setName(original->getName() + ".fenceline");
    copy->setLinkage(GlobalValue::InternalLinkage);
    copy->setComdat(nullptr);
    unwrap<CallBase>(call)->setCalledOperand(copy);
    return wrap(copy);
}

// The function that a call names, through any aliases; null for any other call.
extern "C" LLVMValueRef fenceline_direct_callee(LLVMValueRef call) {
    Value *callee = unwrap<CallBase>(call)->getCalledOperand()->stripPointerCastsAndAliases();
    return wrap(dyn_cast<Function>(callee));
}

// Gives an invoke's normal edge a block of its own, and returns that block's branch.
extern "C" LLVMValueRef fenceline_split_normal_edge(LLVMValueRef value) {
    InvokeInst *invoke = unwrap<InvokeInst>(value);
    BasicBlock *next = invoke->getNormalDest();
    BasicBlock *edge = BasicBlock::Create(next->getContext(), "", next->getParent(), next);
    BranchInst *branch = BranchInst::Create(next, edge);
    branch->setDebugLoc(invoke->getDebugLoc());
    next->replacePhiUsesWith(invoke->getParent(), edge);
    invoke->setNormalDest(edge);
    return wrap(branch);
}
