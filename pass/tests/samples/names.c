// The last store or read-modify-write on a line that ends in a comment has that name.
#include <stdatomic.h>

struct node { int value; struct node *_Atomic next; };
typedef struct { atomic_int head; long slots[4]; struct { char a, b; } pairs[2][3]; } queue_t;
struct buffer { long length; int items[]; };

queue_t queue;
struct { int value; } arc;
_Thread_local int mine[2];
void escape(void *);

void globals(long i) {
    queue.slots[1] = 1;               // queue.slots[1]
    queue.pairs[1][2].b = 2;          // queue.pairs[1][2].b
    atomic_fetch_add(&queue.head, 1); // queue.head
    arc.value = 3;                    // arc.value
    mine[1] = 4;                      // mine[1]
    escape(0);
    queue.slots[i] = 5; // queue.slots[i]
}

void pointers(struct node *node, int *cell, struct buffer *buffer, void *argument, int i) {
    atomic_store(&node->next, node); // node->next
    node->next->value = 1;           // node->next->value
    *cell = 2;                       // *cell
    cell[3] = 3;                     // cell[3]
    node[i].value = 4;               // node[i].value
    buffer->items[5] = 5;            // buffer->items[5]
    queue_t *typed = argument;
    typed->slots[2] = 6; // typed->slots[2]
}

void locals(void) {
    struct node local;
    escape(&local);
    local.value = 1; // local.value
    escape(&local);
}
