#include "mailbox.h"

struct mailbox box = {"", 1};

int main(void) { return *receive(&box); }
