// What the runtime keeps for threads, exceptions and streams is no leak.
//@ check --deny all -> verified
//@ [LOST] check --deny all -> leak
#include <future>
#include <iostream>
#include <memory>
#include <stdexcept>
#include <thread>

thread_local std::string name(40, 'x');
static auto kept = std::make_unique<int>(1);

struct Node {
    std::shared_ptr<Node> next;
};

int main() {
    auto node = std::make_shared<Node>();
#ifdef LOST
    node->next = node;
#endif
    std::thread([node] { std::cout << name << 1 << std::endl; }).join();
    try {
        std::async(std::launch::async, [] { throw std::runtime_error("expected"); }).get();
    } catch (const std::exception &) {
    }
}
