#include "mailbox.h"

struct mailbox box;

int main(void) { send(&box); }
