#include <stdatomic.h>
#include <stddef.h>
#include <stdint.h>
struct node { long value; _Atomic(struct node *) next; atomic_int refs; };
typedef struct { atomic_int word; char pad[60]; } padded;
struct queue { _Atomic(struct node *) head; padded locks[4]; uintptr_t tagged; };
struct queue global;
static void lock(atomic_int *word) { atomic_exchange(word, 1); }
void in_caller(struct queue *q, int i) {
  lock(&q->locks[i].word); // padded.word! queue.locks
}
void of_global(void) {
  atomic_store(&global.head, 0); // queue.head
}
void loaded(struct queue *q) {
  atomic_fetch_add(&atomic_load(&q->head)->refs, 1); // node.refs
}
void masked(struct queue *q) {
  struct node *n = (struct node *)(q->tagged & ~3ul);
  atomic_store(&n->next, 0); // node.next
}
void subtracted(uintptr_t word) {
  struct node *n = (struct node *)(word - 1);
  atomic_store(&n->refs, 0); // node.refs
}
void chosen(struct node *a, struct node *b, int c) {
  atomic_store(&(c ? a : b)->refs, 0); // node.refs
}
void walked(void *start) {
  for (struct node *n = start; n; n = n->next)
    atomic_store(&n->refs, 0); // node.refs
}
void exchanged(struct queue *q) {
  struct node *seen = 0;
  if (!atomic_compare_exchange_strong(&q->head, &seen, 0))
    atomic_store(&seen->refs, 0); // node.refs
}
void contained(long *refs) {
  struct node *n = (struct node *)((char *)refs - offsetof(struct node, refs));
  atomic_store(&n->next, 0); // node.next
}
