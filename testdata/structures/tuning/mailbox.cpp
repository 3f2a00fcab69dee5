// A mailbox of one letter, in which a new letter replaces an unread one.
// shape: pointer
//@ check -> verified
//@ [LIB] lint -> clean
#include <atomic>

struct Letter { int sender; long body; };

class Mailbox {
public:
    Mailbox();
    ~Mailbox();
    void post(int sender, long body);
    bool collect(Letter &into);
    unsigned long dropped() const;

private:
    std::atomic<Letter *> slot_;
    std::atomic<unsigned long> dropped_;
};

Mailbox::Mailbox() : slot_(nullptr), dropped_(0) {}
Mailbox::~Mailbox() { delete slot_.load(std::memory_order_relaxed); }
unsigned long Mailbox::dropped() const { return dropped_.load(std::memory_order_relaxed); }

void Mailbox::post(int sender, long body) {
    if (Letter *unread = slot_.exchange(new Letter{sender, body}, std::memory_order_acq_rel)) {
        dropped_.fetch_add(1, std::memory_order_relaxed);
        delete unread;
    }
}

bool Mailbox::collect(Letter &into) {
    Letter *letter = slot_.exchange(nullptr, std::memory_order_acquire);
    if (!letter) return false;
    into = *letter;
    delete letter;
    return true;
}

#ifndef LIB
#include "harness.h"

static Mailbox mailbox;

static void sender() { mailbox.post(1, 7); }
static void receiver() { Letter letter; if (mailbox.collect(letter)) assert(letter.body == 7); }

int main() { run3(sender, sender, receiver); }
#endif
