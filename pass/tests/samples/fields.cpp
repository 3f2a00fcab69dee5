#include <atomic>
#include <memory>
namespace lib {
struct Empty {};
struct Lock : Empty {
  std::atomic<bool> held;
  void unlock() { held.store(false); }
};
template <class T> struct Node { T value; std::atomic<Node *> next; Lock lock; };
struct Derived : Node<int> { int more; };
}
using Node = lib::Node<long>;
void method(Node &node) {
  node.lock.unlock(); // lib::Lock.held! lib::Node.lock
}
void smart(std::unique_ptr<Node> &node) {
  node->next.store(nullptr); // lib::Node.next
}
void shared(std::shared_ptr<Node> &node) {
  node.get()->next.store(nullptr); // lib::Node.next
}
void loaded(Node *node) {
  node->next.load()->lock.unlock(); // lib::Lock.held! lib::Node.lock
}
void inherited(lib::Derived *node) {
  node->next.store(nullptr); // lib::Node.next
}
struct Tagged { long bits; };
struct Stack { std::atomic<Tagged> top; std::atomic_flag busy; };
void whole(Stack &stack) {
  stack.top.store({1}); // Stack.top
  stack.busy.clear(); // Stack.busy
}
