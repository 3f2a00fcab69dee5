// Formatted output. Threads may share a standard stream, but not a string stream.
//@ check -> verified
//@ [SHARED_STRING_STREAM] check -> data-race
//@ [INPUT] check -> inconclusive
//@ also: -std=c++17
#include <cassert>
#include <iomanip>
#include <iostream>
#include <sstream>
#include <thread>

void greet(std::ostream &out, int n) { out << "thread " << n << ' ' << 0.5 << std::string("!") << &out << std::endl; }

int main() {
    std::ostringstream out;
#if defined SHARED_STRING_STREAM
    std::ostream &shared = out;
#else
    std::ostream &shared = std::cout;
#endif
#ifdef INPUT
    int n;
    std::cin >> n;
#endif
    std::cout << std::setw(4) << 1 << std::flush;
    std::thread other([&] { greet(shared, 1); });
    greet(shared, 2);
    other.join();
    assert(std::cerr << true << '\n');

    out << -3 << ' ' << 7u << ' ' << (1ll << 40) << ' ' << 2.5f << ' ' << true << std::boolalpha << false << std::endl;
    assert(out.str() == "-3 7 1099511627776 2.5 1false\n");
    out.str("");
    out << std::setw(4) << 12 << std::left << std::setfill('.') << std::setw(3) << "a" << std::hex << -1 << std::showbase << 255;
    out << std::dec << std::internal << std::setw(4) << -5 << std::fixed << std::setprecision(2) << 3.14159;
    assert(out.str() == "  12a..ffffffff0xff-..53.14");
    std::stringstream both;
    both << "a text that is too long for the small buffer " << (short)-1;
    assert(both.str() == "a text that is too long for the small buffer -1");
}
