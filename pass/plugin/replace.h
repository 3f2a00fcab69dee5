// Puts the edited module in the place of the original, whose `Module` object the compiler holds.

#pragma once

#include "llvm/Bitcode/BitcodeReader.h"
#include "llvm/IR/Module.h"

namespace fenceline {

using namespace llvm;

inline Expected<std::unique_ptr<Module>> parseBeside(Module &module, StringRef bitcode) {
    LLVMContext &context = module.getContext();
    // Or the new types would get numbered names.
    for (StructType *type : module.getIdentifiedStructTypes())
        type->setName("");
    // Or the new debug information would share types with the old, and so refer to its units.
    bool sharesTypes = context.isODRUniquingDebugTypes();
    context.disableDebugTypeODRUniquing();
    auto edited = parseBitcodeFile(MemoryBufferRef(bitcode, ""), context);
    if (sharesTypes)
        context.enableDebugTypeODRUniquing();
    if (!edited)
        return createStringError("cannot read the edited module: " + toString(edited.takeError()));
    return edited;
}

inline void eraseSymbols(Module &module) {
    module.dropAllReferences();
    for (GlobalValue *symbol : to_vector(make_pointer_range(module.global_values())))
        symbol->eraseFromParent();
}

// `Module`'s move assignment leaves the comdats behind.
inline void moveSymbols(Module &from, Module &to) {
    for (GlobalValue *symbol : to_vector(make_pointer_range(from.global_values()))) {
        symbol->removeFromParent();
        if (auto *function = dyn_cast<Function>(symbol))
            to.getFunctionList().push_back(function);
        else if (auto *variable = dyn_cast<GlobalVariable>(symbol))
            to.insertGlobalVariable(variable);
        else if (auto *alias = dyn_cast<GlobalAlias>(symbol))
            to.insertAlias(alias);
        else
            to.insertIFunc(cast<GlobalIFunc>(symbol));
    }
    for (GlobalObject &object : to.global_objects()) {
        if (const Comdat *old = object.getComdat()) {
            Comdat *comdat = to.getOrInsertComdat(old->getName());
            comdat->setSelectionKind(old->getSelectionKind());
            object.setComdat(comdat);
        }
    }
}

inline Error replace(Module &module, StringRef bitcode) {
    Expected<std::unique_ptr<Module>> edited = parseBeside(module, bitcode);
    if (!edited)
        return edited.takeError();
    eraseSymbols(module);
    moveSymbols(**edited, module);
    for (NamedMDNode &list : module.named_metadata())
        list.clearOperands();
    for (NamedMDNode &list : (*edited)->named_metadata())
        for (MDNode *node : list.operands())
            module.getOrInsertNamedMetadata(list.getName())->addOperand(node);
    return Error::success();
}

} // namespace fenceline
