// libstdc++'s own `notify_one` can lose this wake-up, as the store is not seq_cst.
#include <atomic>
#include <thread>
std::atomic<int> flag;
int main() {
  std::thread t([] { flag.store(1, std::memory_order_release); flag.notify_one(); });
  flag.wait(0, std::memory_order_acquire);
  t.join();
}
