// Throwing, catching and casting in one thread. It passes natively too.
//@ check -> verified
//@ also: -std=c++11
#include <cassert>
#include <cstring>
#include <functional>
#include <memory>
#include <new>
#include <stdexcept>
#include <system_error>
#include <typeinfo>
#include <vector>

struct Top { int top = 1; virtual ~Top() {} };
struct Left : virtual Top { int left = 2; };
struct Right : virtual Top { int right = 3; };
struct Diamond : Left, Right {};
struct Plain { int plain = 4; virtual ~Plain() {} };
struct First : Plain {};
struct Second : Plain { int second = 5; };
struct Twice : First, Second {};
struct Hidden : private Plain { Plain *base() { return this; } };

int alive;
struct Counted {
    Counted() { ++alive; }
    Counted(const Counted &) { ++alive; }
    ~Counted() { --alive; }
};

struct Unwinding {
    bool &seen;
    ~Unwinding() { seen = std::uncaught_exception(); }
};

template <class Handler, class Thrown> bool takes(Thrown thrown) {
    try { throw thrown; } catch (Handler) { return true; } catch (...) { return false; }
}

template <class Handler, class Action> bool throws(Action action) {
    try { action(); } catch (Handler &) { return true; }
    return false;
}

template <class T> T *opaque(T *pointer) { T *volatile copy = pointer; return copy; }

void handlers() {
    assert(takes<int>(1) && !takes<long>(1) && takes<const char *>("text") && !takes<char *>("text"));
    try { throw Diamond(); } catch (Right &part) { assert(part.right == 3 && part.top == 1); }
    try { throw Diamond(); } catch (Top part) { assert(part.top == 1); }
    try { throw Twice(); } catch (Plain &) { assert(false); } catch (Second &part) { assert(part.second == 5); }
    assert(!takes<Plain &>(Hidden()));
    Diamond diamond;
    try { throw &diamond; } catch (const Top *part) { assert(part == &diamond); }
    try { throw (Diamond *)nullptr; } catch (Top *part) { assert(!part); }
    try { throw nullptr; } catch (Left *part) { assert(!part); }
    assert(takes<void *>(&diamond) && !takes<Plain *>((Twice *)nullptr) && !takes<void *>(&handlers));
    int **deep = nullptr;
    assert(takes<const int *const *>(deep) && !takes<const int **>(deep));
}

void lifetimes() {
    bool seen = false;
    try {
        Unwinding guard{seen};
        try { throw Counted(); } catch (Counted &) {
            try { throw 1; } catch (int) {}
            throw;
        }
    } catch (Counted copy) { assert(alive == 2 && seen && !std::uncaught_exception()); }
    assert(alive == 0 && !std::current_exception());

    std::exception_ptr kept;
    try { throw Counted(); } catch (...) { kept = std::current_exception(); }
    assert(throws<Counted>([&] { std::rethrow_exception(kept); }) && alive == 1);
    kept = std::make_exception_ptr(7);
    assert(alive == 0 && throws<int>([&] { std::rethrow_exception(kept); }));

    try {
        try { throw Counted(); } catch (...) { std::throw_with_nested(std::logic_error("outer")); }
    } catch (const std::exception &outer) {
        assert(!strcmp(outer.what(), "outer") && throws<Counted>([&] { std::rethrow_if_nested(outer); }));
    }
    assert(alive == 0);
}

void casts() {
    Diamond diamond;
    Twice twice;
    Hidden hidden;
    assert(dynamic_cast<Diamond *>(opaque<Top>(&diamond)) == &diamond);
    assert(dynamic_cast<Right *>(opaque<Left>(&diamond)) == &diamond);
    assert(dynamic_cast<Second *>(opaque<Plain>((First *)&twice)) == &twice);
    assert(dynamic_cast<Twice *>(opaque<Plain>((Second *)&twice)) == &twice);
    assert(!dynamic_cast<Hidden *>(opaque(hidden.base())) && !dynamic_cast<Plain *>(opaque<Top>(&diamond)));
    assert(throws<std::bad_cast>([&] { (void)dynamic_cast<Plain &>(*opaque<Top>(&diamond)); }));
    assert(throws<std::bad_typeid>([] { Top *none = opaque<Top>(nullptr); (void)typeid(*none); }));
    Top &top = *opaque<Top>(&diamond);
    assert(typeid(top) == typeid(Diamond) && typeid(int) != typeid(long));
}

struct Custom : std::runtime_error { using runtime_error::runtime_error; };

void standard_classes() {
    assert(throws<std::out_of_range>([] { std::vector<int>(2).at(2); }));
    assert(throws<std::length_error>([] { std::vector<int>().reserve(-1); }));
    assert(throws<std::bad_function_call>([] { std::function<void()>()(); }));
    assert(throws<std::bad_weak_ptr>([] { std::shared_ptr<int>{std::weak_ptr<int>()}; }));
    try { throw Custom(std::string("mine")); } catch (std::runtime_error copy) {
        copy = std::range_error(copy.what());
        assert(!strcmp(copy.what(), "mine"));
    }
    try { throw std::system_error(EINVAL, std::system_category(), "call"); } catch (const std::system_error &error) {
        assert(error.code() == std::errc::invalid_argument && error.code() != std::errc::timed_out);
        assert(!strncmp(error.what(), "call: ", 6) && !strcmp(error.code().category().name(), "system"));
    }
    std::unique_ptr<std::exception> owned(new (std::nothrow) std::bad_alloc);
    assert(!strcmp(owned->what(), "std::bad_alloc"));
}

int attempts;
int retried() {
    static int value = ++attempts < 2 ? throw 1 : attempts;
    return value;
}

int main() {
    handlers();
    lifetimes();
    casts();
    standard_classes();
    assert(throws<int>(retried) && retried() == 2 && retried() == 2);
}
