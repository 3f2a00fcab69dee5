// Futures, and exceptions that cross threads.
//@ [PROMISE] check -> verified
//@ [LATE_WRITE] check -> data-race
//@ [ASYNC] check -> verified
//@ [BROKEN] check -> verified
//@ [TIMED] check -> assertion
//@ [AT_EXIT] check -> verified
//@ [UNCAUGHT] check -> assertion
//@ [UNCAUGHT] native -> fails
#include <cassert>
#include <cstring>
#include <future>

int data;

int main() {
    std::promise<int> promise;
    auto future = promise.get_future();
#if defined PROMISE
    std::thread other([&] { data = 1; promise.set_value(2); });
    assert(future.get() == 2 && data == 1);
#elif defined LATE_WRITE
    std::thread other([&] { promise.set_value(2); data = 1; });
    assert(future.get() > data);
#elif defined ASYNC
    auto failing = std::async(std::launch::async, []() -> int { throw std::range_error("far"); });
    try { failing.get(); assert(false); } catch (const std::runtime_error &error) { assert(!strcmp(error.what(), "far")); }
    std::thread other([] {});
#elif defined BROKEN
    std::thread other([dropped = std::move(promise)] {});
    try { future.get(); assert(false); } catch (const std::future_error &error) { assert(error.code() == std::future_errc::broken_promise); }
#elif defined TIMED
    std::thread other([&] { promise.set_value(2); });
    assert(future.wait_for(std::chrono::seconds(1)) == std::future_status::ready);
#elif defined AT_EXIT
    std::thread other([&] { promise.set_value_at_thread_exit(2); data = 1; });
    assert(future.get() == 2 && data == 1);
#else
    std::thread other([] { throw 1; });
#endif
    other.join();
}
