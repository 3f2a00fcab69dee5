// Uninitialised bytes reach the attacker. They may hold a secret only if one has been in their place.
//@ levels: 0
//@ [PADDING] check --secret key -> inconclusive
//@ [PADDING ZEROED] check --secret key -> verified
//@ [PADDING_FIRST] check --secret key -> verified
//@ [OLDER_FRAME] check --secret key -> verified
//@ [COPIED_TO_OLDER] check --secret key -> inconclusive
//@ [STORED] check --secret key --public shown -> inconclusive
//@ [STORED ZEROED] check --secret key --public shown -> verified
//@ [MADE_PUBLIC] check --secret key -> inconclusive
//@ [MARKED] check -> inconclusive
//@ [MARKED_AND_LIVE] check -> verified
//@ [FREED] check --secret key -> inconclusive
//@ [FREED WIPED] check --secret key -> verified
//@ [FREED ZEROED] check --secret key -> verified
//@ [REALLOCATED] check --secret key -> inconclusive
//@ [FREED_MEANWHILE] check --secret key -> inconclusive
//@ [FREED_LATER] check --secret key -> verified
//@ [IN_A_SPIN] check --secret key -> inconclusive
#include <unistd.h>

#include "../../include/fenceline.h"
#include "../cases/orders.h"

struct message { char tag; long value; } shown;
unsigned key = 0x41424344;
atomic_int done;

void use_stack(void) { volatile unsigned copy = key; }

void *use_heap(void *arg) {
    unsigned *block = malloc(64);
    block[8] = key;
#ifdef WIPED
    memset(block, 0, 64);
#endif
    free(block);
    return NULL;
}

void fill(struct message *message) {
#ifdef ZEROED
    memset(message, 0, sizeof *message);
#endif
    message->tag = 1;
    message->value = 2;
}

void *reply(void *arg) {
    struct message message;
    fill(&message);
    write(1, &message, sizeof message);
    return NULL;
}

void *reply_from_heap(void *arg) {
    struct message *message = malloc(sizeof *message);
    fill(message);
    write(1, message, sizeof *message);
    return NULL;
}

void copy_to(struct message *out) {
    struct message message;
    fill(&message);
    *out = message;
}

void publish(void) { char screen[16]; fenceline_public(screen, sizeof screen); }
void mark(void) { char password[4] = "abc"; fenceline_secret(password, sizeof password); }
void *finish(void *arg) { atomic_store_explicit(&done, 1, RLX); return NULL; }

int main(void) {
    struct message older;
    fill(&older);
#if defined PADDING
    use_stack(), reply(NULL);
#elif defined PADDING_FIRST
    reply(NULL), use_stack();
#elif defined OLDER_FRAME
    use_stack(), write(1, &older, sizeof older);
#elif defined COPIED_TO_OLDER
    use_stack(), copy_to(&older), write(1, &older, sizeof older);
#elif defined STORED
    use_stack(), copy_to(&shown);
#elif defined MADE_PUBLIC
    use_stack(), publish();
#elif defined MARKED
    mark(), reply(NULL);
#elif defined MARKED_AND_LIVE
    fenceline_secret(&older.value, sizeof older.value), publish();
#elif defined FREED
    use_heap(NULL), reply_from_heap(NULL);
#elif defined REALLOCATED
    unsigned *block = malloc(64);
    block[8] = key;
    block = realloc(block, 4096), reply_from_heap(NULL);
#elif defined FREED_MEANWHILE
    IN_PARALLEL(reply_from_heap, use_heap);
#elif defined FREED_LATER
    IN_PARALLEL(reply_from_heap);
    IN_PARALLEL(use_heap);
#elif defined IN_A_SPIN
    pthread_t thread;
    pthread_create(&thread, NULL, finish, NULL);
    while (!atomic_load_explicit(&done, RLX)) use_stack();
    reply(NULL), pthread_join(thread, NULL);
#endif
}
