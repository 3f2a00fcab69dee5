// libfenceline.so: fenceline's passes, for opt and clang.
//
// The work is done by `fenceline pass` in a child process, so that no failure of the analysis can
// bring the compiler down. The plugin is one translation unit, since LLVM's headers are slow to read.

#include "child.h"
#include "diagnostics.h"
#include "replace.h"

#include "llvm/Passes/PassBuilder.h"
#include "llvm/Plugins/PassPlugin.h"
#include "llvm/Support/CommandLine.h"

using namespace llvm;

namespace {

cl::opt<std::string> passesAtStart(
    "fenceline", cl::init("lint"), cl::value_desc("passes"),
    cl::desc("What fenceline runs before the optimiser: none, or a list of lint, fix and deps"));

struct FencelinePass : PassInfoMixin<FencelinePass> {
    // Such as `fenceline-fix<fences>`. The child reads it, and refuses what it does not know.
    std::string text;
    // Whether the user named the pass. If not, a failure must not stop the build.
    bool isAskedFor;

    FencelinePass(std::string text, bool isAskedFor) : text(text), isAskedFor(isAskedFor) {}

    // Even at -O0, and for `optnone` functions.
    static bool isRequired() { return true; }

    void printPipeline(raw_ostream &out, function_ref<StringRef(StringRef)>) { out << text; }

    PreservedAnalyses run(Module &module, ModuleAnalysisManager &analyses) {
        bool changed = false;
        if (Error error = tryRun(module, analyses, changed)) {
            std::string message = text + ": " + toString(std::move(error));
            fenceline::say(module, isAskedFor ? DS_Error : DS_Warning, message);
        }
        return changed ? PreservedAnalyses::none() : PreservedAnalyses::all();
    }

    Error tryRun(Module &module, ModuleAnalysisManager &analyses, bool &changed) {
        Expected<fenceline::Answer> answer = fenceline::ask(text, module);
        if (!answer)
            return answer.takeError();
        if (Error error = fenceline::report(module, answer->diagnostics))
            return error;
        if (answer->bitcode.empty())
            return Error::success();
        // Cached results point into the functions that are about to go.
        analyses.invalidate(module, PreservedAnalyses::none());
        changed = true;
        return fenceline::replace(module, answer->bitcode);
    }
};

void registerPasses(PassBuilder &builder) {
    builder.registerPipelineParsingCallback(
        [](StringRef name, ModulePassManager &passes, ArrayRef<PassBuilder::PipelineElement> inner) {
            if (!name.starts_with("fenceline-") || !inner.empty())
                return false;
            passes.addPass(FencelinePass(name.str(), true));
            return true;
        });
    // A repair must come before the optimiser, which moves accesses as the old orderings allow.
    builder.registerPipelineStartEPCallback([](ModulePassManager &passes, OptimizationLevel) {
        if (passesAtStart == "none")
            return;
        for (StringRef name : split(passesAtStart, ',')) {
            name.consume_front("fenceline-");
            bool isAskedFor = passesAtStart.getNumOccurrences() > 0;
            passes.addPass(FencelinePass(("fenceline-" + name).str(), isAskedFor));
        }
    });
}

} // namespace

extern "C" PassPluginLibraryInfo llvmGetPassPluginInfo() {
    return {LLVM_PLUGIN_API_VERSION, "fenceline", FENCELINE_VERSION, registerPasses};
}
