// Double-checked locking, with fences around relaxed accesses.
// shape: pointer
//@ check -> verified
//@ [LIB] lint -> clean
#include <atomic>
#include <mutex>

class Settings {
public:
    static const Settings &instance();
    int retries() const;

private:
    Settings();
    static std::atomic<Settings *> instance_;
    static std::mutex making_;
    int retries_;
};

std::atomic<Settings *> Settings::instance_{nullptr};
std::mutex Settings::making_;

Settings::Settings() : retries_(3) {}
int Settings::retries() const { return retries_; }

const Settings &Settings::instance() {
    Settings *settings = instance_.load(std::memory_order_relaxed);
    std::atomic_thread_fence(std::memory_order_acquire);
    if (!settings) {
        std::lock_guard<std::mutex> guard(making_);
        settings = instance_.load(std::memory_order_relaxed);
        if (!settings) {
            settings = new Settings;
            std::atomic_thread_fence(std::memory_order_release);
            instance_.store(settings, std::memory_order_relaxed);
        }
    }
    return *settings;
}

#ifndef LIB
#include "harness.h"

static void user() { assert(Settings::instance().retries() == 3); }

int main() { run2(user, user); }
#endif
