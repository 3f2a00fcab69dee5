// A handler registered during exit runs before the earlier ones that are still pending.
//@ check -> verified
//@ native -> passes
#include <cassert>
#include <memory>
struct Pool { std::unique_ptr<int> users = std::make_unique<int>(0); ~Pool() { assert(*users == 0); } } pool;
struct Log { Log() { ++*pool.users; } ~Log() { --*pool.users; } };
struct Service { ~Service() { static Log log; } } service;
int main() {}
