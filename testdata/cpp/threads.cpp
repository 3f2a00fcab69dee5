// Threads, locks and shared pointers.
//@ [JTHREAD] check -> verified
//@ [SHARED_MUTEX] check -> verified
//@ [SHARED_MUTEX WRONG] check -> data-race
//@ [ONCE] check -> verified
//@ [CONDITION_ANY] check -> verified
//@ [CONDITION_ANY WRONG] check -> deadlock
//@ [AT_EXIT] check -> verified
//@ [WEAK_POINTER] check -> verified
//@ [ATOMIC_POINTER] check -> verified
//@ [STATIC] check -> verified
//@ [STATIC WRONG] check -> data-race
//@ [TWO_LOCKS] check -> verified
//@ [TWO_LOCKS WRONG] check -> deadlock
//@ [JOIN] check -> verified
//@ [JOIN WRONG] check -> assertion
//@ [JOIN WRONG] native -> fails
#include <cassert>
#include <condition_variable>
#include <memory>
#include <mutex>
#include <shared_mutex>
#include <thread>

#ifdef WRONG
constexpr bool wrong = true;
#else
constexpr bool wrong = false;
#endif

int data;

template <class Action> void twice(Action action) {
    std::thread other(action);
    action();
    other.join();
}

int main() {
#if defined JTHREAD
    {
        std::jthread worker([](std::stop_token token) {
            while (!token.stop_requested()) std::this_thread::yield();
            ++data;
        });
        data = 1;
    }
    assert(data == 2);
#elif defined SHARED_MUTEX
    std::shared_mutex mutex;
    twice([&] {
        { std::unique_lock lock(mutex); ++data; }
        std::shared_lock lock(mutex);
        assert(wrong ? ++data : data);
    });
#elif defined ONCE
    std::once_flag once;
    twice([&] {
        std::call_once(once, [] { ++data; });
        assert(data == 1);
    });
#elif defined CONDITION_ANY
    std::mutex mutex;
    std::condition_variable_any changed;
    std::thread other([&] {
        { std::lock_guard guard(mutex); data = 1; }
        if (!wrong) changed.notify_all();
    });
    mutex.lock();
    changed.wait(mutex, [] { return data; });
    mutex.unlock();
    other.join();
#elif defined AT_EXIT
    static std::mutex mutex;
    static std::condition_variable done;
    struct Local { ~Local() { data = 2; } };
    std::thread other([] {
        thread_local Local local;
        std::unique_lock lock(mutex);
        data = 1;
        std::notify_all_at_thread_exit(done, std::move(lock));
    });
    {
        std::unique_lock lock(mutex);
        done.wait(lock, [] { return data; });
        assert(data == 2);
    }
    other.join();
#elif defined WEAK_POINTER
    auto strong = std::make_shared<int>(1);
    std::thread other([weak = std::weak_ptr(strong)] { if (auto held = weak.lock()) assert(*held == 1); });
    strong.reset();
    other.join();
#elif defined ATOMIC_POINTER
    auto shared = std::make_shared<int>(1);
    std::thread other([&] { assert(*std::atomic_load(&shared) > 0); });
    std::atomic_store(&shared, std::make_shared<int>(2));
    other.join();
#elif defined STATIC
    twice([] {
        static int value = ++data;
        assert(wrong ? ++value : value == 1);
    });
#elif defined TWO_LOCKS
    std::mutex first, second;
    std::thread other([&] {
        std::lock_guard outer(wrong ? second : first);
        std::lock_guard inner(wrong ? first : second);
    });
    {
        std::lock_guard outer(first);
        std::lock_guard inner(second);
    }
    other.join();
#else
    auto start = std::chrono::steady_clock::now();
    std::thread other([] { std::this_thread::sleep_for(std::chrono::milliseconds(1)); });
    if (wrong) return 0;
    other.join();
    try { other.join(); assert(false); } catch (const std::system_error &error) { assert(error.code() == std::errc::invalid_argument); }
    assert(std::chrono::steady_clock::now() >= start && std::thread::hardware_concurrency());
    std::thread([] {}).detach();
#endif
}
