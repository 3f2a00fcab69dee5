// An assignment evaluates its right side first, and a call its receiver. No patch may swap the two.
//@ levels: 0
//@ relax --write -> refused
#include <atomic>

std::atomic<int> slots[2];
int next;
int take() { return next++; }

int main() { slots[take()] = take(); }
