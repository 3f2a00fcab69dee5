// Hands the child's diagnostics to LLVM, so that the compiler prints them as its own.

#pragma once

#include "llvm/IR/DebugInfoMetadata.h"
#include "llvm/IR/DiagnosticInfo.h"
#include "llvm/IR/Module.h"
#include "llvm/Support/JSON.h"

namespace fenceline {

using namespace llvm;

// As cli/src/plugin/diagnostics.rs writes it.
struct Diagnostic {
    bool isWarning;
    std::string text;
    std::vector<std::string> notes;
    // The symbol of the function, by which clang finds a place when there is no line.
    std::string function;
    std::string file;
    int line, column;
};

inline bool fromJSON(const json::Value &value, Diagnostic &it, json::Path path) {
    json::ObjectMapper fields(value, path);
    return fields && fields.map("is_warning", it.isWarning) && fields.map("text", it.text) &&
           fields.map("notes", it.notes) && fields.map("function", it.function) &&
           fields.map("file", it.file) && fields.map("line", it.line) &&
           fields.map("column", it.column);
}

inline void say(Module &module, DiagnosticSeverity severity, const Twine &text) {
    module.getContext().diagnose(DiagnosticInfoGeneric(text, severity));
}

// LLVM takes a position only as metadata. Nothing in the module refers to what is made here.
inline DiagnosticLocation locate(Module &module, const Diagnostic &it) {
    LLVMContext &context = module.getContext();
    auto described = find_if(module, [](Function &function) { return function.getSubprogram(); });
    if (it.line == 0 || described == module.end())
        return {};
    DIFile *file = DIFile::get(context, it.file, "");
    auto *scope = DILexicalBlockFile::get(context, described->getSubprogram(), file, 0);
    return DebugLoc(DILocation::get(context, it.line, it.column, scope));
}

// LLVM wants a block with every position; null if the diagnostic is about the whole module.
inline const BasicBlock *blockOf(Module &module, const Diagnostic &it) {
    if (Function *named = module.getFunction(it.function); named && !named->empty())
        return &named->getEntryBlock();
    auto defined = find_if(module, [](Function &function) { return !function.empty(); });
    return it.line == 0 || defined == module.end() ? nullptr : &defined->getEntryBlock();
}

// These two are the kinds of diagnostic whose position clang turns into one of its own.
inline void emit(Module &module, const Diagnostic &it) {
    LLVMContext &context = module.getContext();
    DiagnosticLocation location = locate(module, it);
    const BasicBlock *block = blockOf(module, it);
    if (!block)
        say(module, it.isWarning ? DS_Warning : DS_Remark, it.text);
    else if (it.isWarning)
        context.diagnose(DiagnosticInfoOptimizationFailure("fenceline", "Finding", location, block)
                         << it.text);
    else
        context.diagnose(OptimizationRemark("fenceline", "Edit", location, block) << it.text);
    for (const std::string &note : it.notes)
        say(module, DS_Note, note);
}

inline Error report(Module &module, StringRef text) {
    Expected<std::vector<Diagnostic>> diagnostics = json::parse<std::vector<Diagnostic>>(text);
    if (!diagnostics)
        return createStringError("the `fenceline` binary does not match the plugin: " +
                                 toString(diagnostics.takeError()));
    for (const Diagnostic &diagnostic : *diagnostics)
        emit(module, diagnostic);
    return Error::success();
}

} // namespace fenceline
