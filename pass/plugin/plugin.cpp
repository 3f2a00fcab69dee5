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

cl::opt<std::string> chosenPasses(
    "fenceline", cl::init("lint"), cl::value_desc("passes"),
    cl::desc("What fenceline adds to the standard pipelines: none, or a list of lint, fix and deps"));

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

// `lint` and `fix` come before the optimiser, which moves accesses as the old orderings allow.
// `deps` comes after it, since it removes dependencies and brings accesses together by inlining.
void addChosen(ModulePassManager &passes, bool isOptimised) {
    if (chosenPasses == "none")
        return;
    bool isAskedFor = chosenPasses.getNumOccurrences() > 0;
    for (StringRef name : split(chosenPasses, ',')) {
        name.consume_front("fenceline-");
        if (name.starts_with("deps") == isOptimised)
            passes.addPass(FencelinePass(("fenceline-" + name).str(), isAskedFor));
    }
}

void registerPasses(PassBuilder &builder) {
    builder.registerPipelineParsingCallback(
        [](StringRef name, ModulePassManager &passes, ArrayRef<PassBuilder::PipelineElement> inner) {
            if (!name.starts_with("fenceline-") || !inner.empty())
                return false;
            passes.addPass(FencelinePass(name.str(), true));
            return true;
        });
    builder.registerPipelineStartEPCallback(
        [](ModulePassManager &passes, OptimizationLevel) { addChosen(passes, false); });
    builder.registerOptimizerLastEPCallback(
        [](ModulePassManager &passes, OptimizationLevel, ThinOrFullLTOPhase) {
            addChosen(passes, true);
        });
}

} // namespace

extern "C" PassPluginLibraryInfo llvmGetPassPluginInfo() {
    return {LLVM_PLUGIN_API_VERSION, "fenceline", FENCELINE_VERSION, registerPasses};
}
