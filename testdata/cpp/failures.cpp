// Ways in which a C++ program goes wrong in one thread.
//@ [UNCAUGHT] check -> assertion
//@ [UNCAUGHT] native -> fails
//@ [NOEXCEPT] check -> assertion
//@ [NOEXCEPT] native -> fails
//@ [PURE_VIRTUAL] check -> assertion
//@ [PURE_VIRTUAL] native -> fails
//@ [KEPT_EXCEPTION] check -> use-after-free
//@ [DELETED_TWICE] check -> double-free
//@ [DELETED_TWICE] native -> fails
#include <stdexcept>

struct Base {
    Base() { Base *volatile self = this; self->run(); }
    virtual void run() = 0;
};

void fail() { throw std::runtime_error("out of luck"); }
void promise_not_to() noexcept { fail(); }

int main() {
#if defined UNCAUGHT
    try { fail(); } catch (const std::logic_error &) {}
#elif defined NOEXCEPT
    try { promise_not_to(); } catch (...) {}
#elif defined PURE_VIRTUAL
    struct Derived : Base { void run() override {} } derived;
#elif defined KEPT_EXCEPTION
    const char *text = "";
    try { fail(); } catch (const std::exception &error) { text = error.what(); }
    return *text;
#else
    int *volatile numbers = new int[2];
    delete[] numbers;
    delete[] numbers;
#endif
}
