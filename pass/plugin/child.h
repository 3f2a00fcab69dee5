// Runs `fenceline pass` on a module.

#pragma once

#include "llvm/Bitcode/BitcodeWriter.h"
#include "llvm/IR/Module.h"
#include "llvm/Support/Errno.h"
#include "llvm/Support/Error.h"
#include "llvm/Support/FileSystem.h"
#include "llvm/Support/MemoryBuffer.h"
#include "llvm/Support/Path.h"
#include "llvm/Support/Program.h"
#include "llvm/Support/Signals.h"

#include <chrono>
#include <csignal>
#include <dlfcn.h>
#include <sys/wait.h>
#include <thread>

// `fenceline --plugin-path` writes its own path over this text, which src/plugin.rs looks for.
char fenceline_binary[4096] = "<the path of the fenceline binary>";

namespace fenceline {

using namespace llvm;

struct Answer {
    // JSON, for `report`.
    std::string diagnostics;
    // Empty if the module stays as it is.
    std::string bitcode;
};

inline Expected<std::string> findBinary() {
    if (const char *chosen = getenv("FENCELINE_BINARY"); chosen && *chosen)
        return chosen;
    if (sys::path::is_absolute(fenceline_binary) && sys::fs::can_execute(fenceline_binary))
        return fenceline_binary;
    Dl_info plugin;
    SmallString<128> beside;
    if (dladdr(fenceline_binary, &plugin) && !sys::fs::real_path(plugin.dli_fname, beside)) {
        sys::path::remove_filename(beside);
        sys::path::append(beside, "fenceline");
        if (sys::fs::can_execute(beside))
            return beside.str().str();
    }
    if (ErrorOr<std::string> found = sys::findProgramByName("fenceline"))
        return *found;
    return createStringError("cannot find the `fenceline` binary; put it on the PATH, or set "
                             "FENCELINE_BINARY to it");
}

// `WriteBitcodeToFile` would also assemble the module's assembly, and so repeat its diagnostics.
inline void writeBitcode(const Module &module, raw_ostream &out) {
    BitcodeWriter writer(out);
    writer.writeModule(module);
    writer.writeStrtab();
}

// Only its owner can read it, and it goes even if the compiler is interrupted.
struct TemporaryFile {
    SmallString<128> path;

    Error create() {
        if (std::error_code code = sys::fs::createTemporaryFile("fenceline", "", path)) {
            path.clear();
            return createStringError("cannot make a temporary file: " + code.message());
        }
        sys::RemoveFileOnSignal(path);
        return Error::success();
    }

    Error write(const Module &module) {
        std::error_code code;
        raw_fd_ostream out(path, code);
        if (!code) {
            writeBitcode(module, out);
            out.close();
            code = out.error();
            // A stream aborts if it is destroyed with an error.
            out.clear_error();
        }
        return code ? createFileError(path, code) : Error::success();
    }

    Error read(std::string &contents) {
        ErrorOr<std::unique_ptr<MemoryBuffer>> buffer = MemoryBuffer::getFile(path);
        if (!buffer)
            return createFileError(path, buffer.getError());
        contents = (*buffer)->getBuffer().str();
        return Error::success();
    }

    ~TemporaryFile() {
        if (path.empty())
            return;
        sys::fs::remove(path);
        sys::DontRemoveFileOnSignal(path);
    }
};

// In seconds; 0 is no limit.
inline Expected<unsigned> timeLimit() {
    const char *chosen = getenv("FENCELINE_PASS_TIMEOUT");
    unsigned seconds = 300;
    if (chosen && *chosen && StringRef(chosen).getAsInteger(10, seconds))
        return createStringError("FENCELINE_PASS_TIMEOUT must be a whole number of seconds");
    return seconds;
}

// Gives the exit status. It polls, since `sys::Wait` would take the compiler's SIGALRM.
inline Expected<int> waitFor(pid_t child, unsigned limit) {
    using namespace std::chrono;
    auto start = steady_clock::now();
    int status = 0;
    for (pid_t ended; (ended = waitpid(child, &status, WNOHANG)) != child;) {
        if (ended < 0 && errno != EINTR)
            return createStringError("cannot be waited for: " + sys::StrError());
        auto spent = steady_clock::now() - start;
        if (limit != 0 && spent > seconds(limit)) {
            kill(child, SIGKILL);
            sys::RetryAfterSignal(-1, waitpid, child, &status, 0);
            return createStringError("was stopped after " + Twine(limit) +
                                     " s; to allow more, set FENCELINE_PASS_TIMEOUT");
        }
        std::this_thread::sleep_for(milliseconds(spent < seconds(1) ? 1 : 20));
    }
    if (WIFSIGNALED(status))
        return createStringError("was ended by a signal: " + Twine(strsignal(WTERMSIG(status))));
    return WEXITSTATUS(status);
}

inline Error complaint(StringRef binary, int status, StringRef text) {
    // Notes may come before the error.
    for (StringRef rest = text; status == 2 && !rest.empty(); rest = rest.split('\n').second)
        if (rest.consume_front("error: "))
            return createStringError(rest.trim());
    return createStringError("`" + binary + "` failed with status " + Twine(status) +
                             (text.trim().empty() ? "" : ": ") + text.trim());
}

inline Expected<Answer> ask(StringRef pass, const Module &module) {
    Expected<std::string> binary = findBinary();
    if (!binary)
        return binary.takeError();
    Expected<unsigned> limit = timeLimit();
    if (!limit)
        return limit.takeError();
    TemporaryFile input, output, diagnostics, complaints;
    for (TemporaryFile *file : {&input, &output, &diagnostics, &complaints})
        if (Error error = file->create())
            return error;
    if (Error error = input.write(module))
        return error;

    StringRef arguments[] = {*binary, "pass", "--", pass, module.getSourceFileName(), output.path};
    std::optional<StringRef> streams[] = {input.path.str(), diagnostics.path.str(),
                                          complaints.path.str()};
    std::string failure;
    bool failed = false;
    sys::ProcessInfo child =
        sys::ExecuteNoWait(*binary, arguments, std::nullopt, streams, 0, &failure, &failed);
    if (failed)
        return createStringError("cannot run `" + *binary + "`: " + failure);
    Expected<int> status = waitFor(child.Pid, *limit);
    if (!status)
        return createStringError("`" + *binary + "` " + toString(status.takeError()));
    if (*status != 0) {
        if (Error error = complaints.read(failure))
            return error;
        return complaint(*binary, *status, failure);
    }

    Answer answer;
    if (Error error = diagnostics.read(answer.diagnostics))
        return error;
    if (Error error = output.read(answer.bitcode))
        return error;
    return answer;
}

} // namespace fenceline
