// Four threads copy and drop a `shared_ptr`. `main` has let go, so any of them may destroy the object.
//@ check -> verified in 100
#include <cassert>
#include <memory>
#include <thread>
#include <vector>

int main() {
    std::vector<std::thread> threads;
    {
        auto shared = std::make_shared<int>(7);
        for (int i = 0; i < 4; i++) {
            threads.emplace_back([shared] {
                auto copy = shared;
                assert(*copy == 7);
            });
        }
    }
    for (auto &thread : threads) thread.join();
}
