// Nothing says what `elsewhere` does, so nothing can be promised.
//@ check -> inconclusive
void elsewhere(int *);

int cell;

int main(void) {
    elsewhere(&cell);
}
