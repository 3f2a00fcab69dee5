// The last store or read-modify-write on a line that ends in a comment has that name.
#include <array>
#include <atomic>
#include <memory>

struct Base { long id; };
struct Stack : Base {
    std::atomic<int> size;
    std::array<int, 4> items;
    void grow();
};

namespace app { std::atomic<bool> ready; }

void Stack::grow() {
    size.fetch_add(1); // this->size
    id = 2;            // this->id
}

void use(Stack &stack, std::unique_ptr<Stack> &owned) {
    app::ready.store(true); // ready
    stack.size.store(1);    // stack.size
    owned->id = 3;          // owned->id
}
