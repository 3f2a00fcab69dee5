// Pulls in a wide part of libstdc++.
#include <algorithm>
#include <atomic>
#include <barrier>
#include <condition_variable>
#include <functional>
#include <latch>
#include <map>
#include <memory>
#include <mutex>
#include <numeric>
#include <semaphore>
#include <shared_mutex>
#include <stdexcept>
#include <string>
#include <thread>
#include <unordered_map>
#include <variant>
#include <vector>

struct Shape {
    virtual ~Shape() = default;
    virtual double area() const = 0;
};
struct Square : Shape {
    double side = 2;
    double area() const override { return side * side; }
};

thread_local std::string greeting = "hello";
std::atomic<std::shared_ptr<Shape>> current;
std::atomic<float> total;

int main(int count, char **) {
    static std::map<int, std::variant<int, std::string>> names{{1, "one"}};
    std::unordered_map<int, std::function<double()>> jobs;
    std::shared_mutex lock;
    std::counting_semaphore<2> permits(1);
    std::barrier meeting(2);
    std::latch done(1);
    std::jthread worker([&] {
        std::unique_lock guard(lock);
        current = std::make_shared<Square>();
        jobs[count] = std::bind(&Shape::area, current.load());
        permits.release();
        meeting.arrive_and_wait();
        done.count_down();
    });
    meeting.arrive_and_wait();
    done.wait();
    std::vector<int> numbers(count * 100);
    std::iota(numbers.begin(), numbers.end(), -7);
    std::ranges::sort(numbers, std::greater{});
    try {
        total += jobs.at(1)() + std::accumulate(numbers.begin(), numbers.end(), 0);
    } catch (const std::out_of_range &) {
        return greeting.size() + std::get<std::string>(names[1]).size();
    }
    return dynamic_cast<Square *>(current.load().get()) == nullptr;
}
