//! What a program can call, with its text in each language.

use crate::ast::{Expr, Statement};

#[derive(PartialEq)]
pub struct Routine {
    /// What a tally of failures calls it.
    pub feature: &'static str,
    pub core: Text,
    pub c: Text,
}

#[derive(PartialEq)]
pub struct Text {
    /// `$0`, `$1` and `$2` stand for the arguments.
    pub call: &'static str,
    /// The declarations that it needs.
    pub items: &'static [&'static str],
}

impl std::fmt::Debug for Routine {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        f.write_str(self.core.call)
    }
}

impl Routine {
    pub fn of<const N: usize>(&'static self, arguments: [Expr; N]) -> Expr {
        Expr::Call(self, arguments.into())
    }

    pub fn run<const N: usize>(&'static self, arguments: [Expr; N]) -> Statement {
        Statement::Do(self.of(arguments))
    }
}

macro_rules! routines {
    ($($(#[$doc:meta])* $name:ident $feature:literal:
        $core:literal $core_items:expr, $c:literal $c_items:expr;)*) => {
        $($(#[$doc])* pub static $name: Routine = Routine {
            feature: $feature,
            core: Text { call: $core, items: &$core_items },
            c: Text { call: $c, items: &$c_items },
        };)*
    };
}

pub const CORE_OBSERVE: &str = "extern fn fenceline.observe(key, value);";
pub const C_OBSERVE: &str =
    "void observe(unsigned long key, unsigned long value) __asm__(\"fenceline.observe\");";
pub const CORE_LEADER: &str = "global leader;";
pub const C_LEADER: &str = "char *leader;";
pub const C_CALLOC: &str = "void *calloc(unsigned long, unsigned long);";
const C_ABORT: &str = "_Noreturn void abort(void);";

const CORE_MUTEXES: &str = "global mutexes[128] align 8;";
const C_MUTEXES: &str = "long mutexes[2][8];";
const CORE_CONDITION: &str = "global condition[48] align 8;";
const C_CONDITION: &str = "long condition[6];";
const CORE_TIME: &str = "extern fn time(out) -> word;";
const C_TIME: &str = "long time(long *);";
const CORE_TIMED_WAIT: &str =
    "extern fn pthread_cond_timedwait(condition, mutex, deadline) -> i32;";
const C_TIMED_WAIT: &str = "int pthread_cond_timedwait(void *, void *, const void *);";
const CORE_FUTEX: &str = "global futex: i32;";
const C_FUTEX: &str = "unsigned futex;";
const CORE_FUTEX_CALL: &str = "extern fn syscall(number, arguments) -> word;
fn futex_call(operation, value: i32, timeout) -> i32 {
    let arguments = stack(32);
    [arguments] = futex; [arguments + 8] = operation;
    [arguments + 16] = value as word; [arguments + 24] = timeout;
    syscall(202, arguments) as i32
}";
const C_SYSCALL: &str = "long syscall(long, ...);\n#include <sys/syscall.h>";
const CORE_CHAIN: &str = "global chain; global announced;";
const C_CHAIN: &str = "void **chain, **announced;";
const CORE_TOP: &str = "global top;";
const C_TOP: &str = "struct node { struct node *next; unsigned value; } *top;";

const CORE_SPEND: &str = r#"def @spend(v0: i32, v1: i32) {
  let v2: i1 = ult i32 v0, v1  at 0:1:1
  branch v2 then b1 else b2  at 0:1:1
block b1:
  trap  at 0:2:1
block b2:
  let v3: i32 = sub v0, v1  at 0:3:1
  return (i32 v3)  at 0:3:1
}
scope 0 "spend" in "/usr/include/budget.h" library"#;
const C_SPEND: &str = r#"# 1 "/usr/include/budget.h" 1 3
static unsigned spend(unsigned left, unsigned cost) { if (left < cost) abort(); return left - cost; }
# 1 "generated.c""#;

routines! {
    OBSERVE "observe":
        "fenceline.observe($0 as word, $1 as word)" [CORE_OBSERVE], "observe($0, $1)" [C_OBSERVE];
    ASSERT "assert": "assert($0)" [], "($0 ? (void)0 : abort())" [C_ABORT];
    PAUSE "pause": "pause()" [], "__asm__ volatile(\"\" ::: \"memory\")" [];
    YIELD "pause":
        "sched_yield()" ["extern fn sched_yield() -> i32;"],
        "sched_yield()" ["int sched_yield(void);"];
    /// A subtraction in library code that fails below zero, as that of Rust's `Duration` does.
    SPEND "budget": "spend($0, $1) -> i32" [CORE_SPEND], "spend($0, $1)" [C_ABORT, C_SPEND];
    UNKNOWN "unknown": "unknown()" ["extern fn unknown();"], "unknown()" ["void unknown(void);"];
    /// Stops the thread, and leaves the search inconclusive.
    CUT "cut": "unsupported(\"cut\")" [], "unknown()" ["void unknown(void);"];
    /// Starts and joins two threads.
    FORK "fork":
        "(idle() ||| idle())" ["global y: i32;", "fn idle() { i32[y]_rlx; }"],
        "fork_two()" ["unsigned y;", crate::print::C_THREADS,
            "static void *idle(void *unused) { __atomic_load_n(&y, __ATOMIC_RELAXED); return 0; }
static void fork_two(void) {
    unsigned long a, b;
    pthread_create(&a, 0, idle, 0); pthread_create(&b, 0, idle, 0);
    pthread_join(a, 0); pthread_join(b, 0);
}"];
    DEPEND "depend": "depend($0)" [], "__asm__ volatile(\"\" :: \"r\"($0))" [];

    /// In seconds.
    NOW "clock": "(time(0) as i32)" [CORE_TIME], "(unsigned)time(0)" [C_TIME];
    SLEEP "sleep":
        "sleep($0)" ["extern fn sleep(seconds: i32) -> i32;"],
        "sleep($0)" ["unsigned sleep(unsigned);"];

    /// Of mutex 0 or 1.
    LOCK "mutex":
        "pthread_mutex_lock(mutexes + 64 * $0 as word)"
            [CORE_MUTEXES, "extern fn pthread_mutex_lock(mutex) -> i32;"],
        "pthread_mutex_lock(mutexes[$0])" [C_MUTEXES, "int pthread_mutex_lock(void *);"];
    TRY_LOCK "trylock":
        "pthread_mutex_trylock(mutexes + 64 * $0 as word)"
            [CORE_MUTEXES, "extern fn pthread_mutex_trylock(mutex) -> i32;"],
        "pthread_mutex_trylock(mutexes[$0])" [C_MUTEXES, "int pthread_mutex_trylock(void *);"];
    UNLOCK "mutex":
        "pthread_mutex_unlock(mutexes + 64 * $0 as word)"
            [CORE_MUTEXES, "extern fn pthread_mutex_unlock(mutex) -> i32;"],
        "pthread_mutex_unlock(mutexes[$0])" [C_MUTEXES, "int pthread_mutex_unlock(void *);"];
    /// The waits on the condition variable are under mutex 0.
    WAIT "condvar":
        "pthread_cond_wait(condition, mutexes)"
            [CORE_MUTEXES, CORE_CONDITION, "extern fn pthread_cond_wait(condition, mutex) -> i32;"],
        "pthread_cond_wait(condition, mutexes)"
            [C_MUTEXES, C_CONDITION, "int pthread_cond_wait(void *, void *);"];
    /// Until one fixed time, so that a second time-out takes no time.
    WAIT_UNTIL "timed-condvar":
        "pthread_cond_timedwait(condition, mutexes, deadline)"
            [CORE_MUTEXES, CORE_CONDITION, CORE_TIMED_WAIT,
                "constant global deadline = 2000000000, 0;"],
        "pthread_cond_timedwait(condition, mutexes, deadline)"
            [C_MUTEXES, C_CONDITION, C_TIMED_WAIT, "const long deadline[2] = {2000000000};"];
    WAIT_A_SECOND "timed-condvar":
        "wait_a_second()" [CORE_MUTEXES, CORE_CONDITION, CORE_TIMED_WAIT, CORE_TIME,
            "fn wait_a_second() -> i32 {
    let soon = stack(16); [soon] = time(0) + 1; [soon + 8] = 0;
    pthread_cond_timedwait(condition, mutexes, soon)
}"],
        "pthread_cond_timedwait(condition, mutexes, (long[2]){time(0) + 1})"
            [C_MUTEXES, C_CONDITION, C_TIMED_WAIT, C_TIME];
    BROADCAST "condvar":
        "pthread_cond_broadcast(condition)"
            [CORE_CONDITION, "extern fn pthread_cond_broadcast(condition) -> i32;"],
        "pthread_cond_broadcast(condition)" [C_CONDITION, "int pthread_cond_broadcast(void *);"];
    /// While the global `futex` has this value.
    FUTEX_WAIT "futex":
        "futex_call(0, $0, 0)" [CORE_FUTEX, CORE_FUTEX_CALL],
        "syscall(SYS_futex, &futex, 0L, (long)$0, 0L)" [C_FUTEX, C_SYSCALL];
    FUTEX_WAIT_A_SECOND "timed-futex":
        "futex_call(0, $0, second)" [CORE_FUTEX, CORE_FUTEX_CALL, "constant global second = 1, 0;"],
        "syscall(SYS_futex, &futex, 0L, (long)$0, second)"
            [C_FUTEX, C_SYSCALL, "const long second[2] = {1};"];
    FUTEX_WAKE "futex":
        "futex_call(1, 1000, 0)" [CORE_FUTEX, CORE_FUTEX_CALL],
        "syscall(SYS_futex, &futex, 1L, 1000L)" [C_FUTEX, C_SYSCALL];

    /// Treiber's stack.
    PUSH "stack":
        "push($0)" [CORE_TOP, "fn push(value: i32) {
    let node = alloc(16); i32[node + 8] = value; var old = [top]_rlx;
    loop { [node] = old; let (now, won) = cas_weak([top], old, node, rel, rlx); if won { break; } old = now; }
}"],
        "push($0)" [C_TOP, C_CALLOC, "static void push(unsigned value) {
    struct node *node = calloc(1, sizeof *node), *old = __atomic_load_n(&top, __ATOMIC_RELAXED);
    node->value = value;
    do node->next = old;
    while (!__atomic_compare_exchange_n(&top, &old, node, 1, __ATOMIC_RELEASE, __ATOMIC_RELAXED));
}"];
    POP "stack":
        "pop()" [CORE_TOP, "fn pop() -> i32 {
    loop {
        let old = [top]_acq; if !old { return 0; }
        let next = [old]; let (_, won) = cas([top], old, next, rlx, rlx); if won { return i32[old + 8]; }
    }
}"],
        "pop()" [C_TOP, "static unsigned pop(void) {
    for (struct node *old; (old = __atomic_load_n(&top, __ATOMIC_ACQUIRE));)
        if (__atomic_compare_exchange_n(&top, &old, old->next, 0, __ATOMIC_RELAXED, __ATOMIC_RELAXED))
            return old->value;
    return 0;
}"];
    /// With `$0`, it announces the node first.
    LINKED_PUSH "link":
        "linked_push($0)" [CORE_CHAIN, "fn linked_push(announces: i32) {
    let node = alloc(8); [node] = 0; if announces { [announced]_rel = node; } var old = [chain]_rlx;
    loop { [node]_sc = old; let (now, won) = cas([chain], old, node, rel, rlx); if won { break; } old = now; }
}"],
        "linked_push($0)" [C_CHAIN, C_CALLOC, "static void linked_push(unsigned announces) {
    void **node = calloc(1, sizeof *node);
    if (announces) __atomic_store_n(&announced, node, __ATOMIC_RELEASE);
    void **old = __atomic_load_n(&chain, __ATOMIC_RELAXED);
    do __atomic_store_n(node, old, __ATOMIC_SEQ_CST);
    while (!__atomic_compare_exchange_n(&chain, &old, node, 0, __ATOMIC_RELEASE, __ATOMIC_RELAXED));
}"];
    /// 0 if there is no node, and else 1 plus whether the announced one, or the first, has a next.
    IS_LINKED "link":
        "is_linked()" [CORE_CHAIN, "fn is_linked() -> i32 {
    var node = [announced]_acq; if !node { node = [chain]_acq; } if !node { return 0; }
    if [node]_rlx { 2 } else { 1 }
}"],
        "is_linked()" [C_CHAIN, "static unsigned is_linked(void) {
    void **node = __atomic_load_n(&announced, __ATOMIC_ACQUIRE);
    if (!node) node = __atomic_load_n(&chain, __ATOMIC_ACQUIRE);
    return node ? 1 + !!__atomic_load_n(node, __ATOMIC_RELAXED) : 0;
}"];

    THREAD_ID "thread-id":
        "(fenceline.thread_id() as i32)" ["extern fn fenceline.thread_id() -> word;"],
        "(unsigned)pthread_self()" ["unsigned long pthread_self(void);"];
    ADDRESS_BITS "address":
        "((alloc(8) >> 40) as i32)" [], "(unsigned)((unsigned long)calloc(1, 8) >> 40)" [C_CALLOC];
    /// Whether the last caller's new block lies below this one's.
    ADDRESS_ORDER "address":
        "address_order()" ["global owner;", "fn address_order() -> i32 {
    let mine = alloc(8); let other = exchange([owner], mine, rlx);
    if other { 1 + (other < mine) as i32 } else { 0 }
}"],
        "address_order()" [C_CALLOC, "unsigned long owner;", "static unsigned address_order(void) {
    unsigned long mine = (unsigned long)calloc(1, 8);
    unsigned long other = __atomic_exchange_n(&owner, mine, __ATOMIC_RELAXED);
    return other ? 1 + (other < mine) : 0;
}"];
    IS_LEADER "kept-pointer":
        "((argument == [leader]) as i32)" [CORE_LEADER], "(argument == leader)" [C_LEADER];
    READ_LEADER "kept-pointer":
        "read_leader()"
            [CORE_LEADER, "fn read_leader() -> i32 { if [leader] { i32[[leader]] } else { 0 } }"],
        "(leader ? *(unsigned *)leader : 0)" [C_LEADER];

    /// Gives `$1`, which an attacker sees. `$0` tells the threads apart.
    SEE "see":
        "see($0, $1)" [CORE_OBSERVE, "thread_local global sights: i32;",
            "fn see(thread: i32, value: i32) -> i32 {
    i32[sights] += 1; fenceline.observe((10000 * thread + i32[sights]) as word, value as word); value
}"],
        "$1" [];
    /// These take offsets in the thread's argument.
    BYTE_AT "bytes": "(i8[argument + $0 as word] as i32)" [], "(unsigned char)argument[$0]" [];
    COPY "bytes":
        "copy(argument + $0 as word, argument + $1 as word, $2 as word)" [],
        "__builtin_memmove(argument + $0, argument + $1, $2)" [];
    FILL "bytes":
        "fill(argument + $0 as word, $1 as i8, $2 as word)" [],
        "__builtin_memset(argument + $0, $1, $2)" [];
    KEY_BYTE "bytes": "(i8[key + 1] as i32)" [], "((unsigned char *)&key)[1]" [];

    SIGNED_LESS "signed": "(slt($0, $1) as i32)" [], "((int)$0 < (int)$1)" [];
    SIGNED_BYTE "arithmetic": "($0 as i8 as signed i32)" [], "(unsigned)(signed char)$0" [];
    SELECT "arithmetic": "select($0 != 0, $1, $2)" [], "($0 ? $1 : $2)" [];
    ADD_OVERFLOWS "arithmetic":
        "(uadd_overflows($0, $1) as i32)" [], "__builtin_add_overflow($0, $1, &(unsigned){0})" [];
    SUB_OVERFLOWS "arithmetic":
        "(ssub_overflows($0, $1) as i32)" [],
        "__builtin_sub_overflow((int)$0, (int)$1, &(int){0})" [];
    MUL_OVERFLOWS "arithmetic":
        "(smul_overflows($0, $1) as i32)" [],
        "__builtin_mul_overflow((int)$0, (int)$1, &(int){0})" [];
    COUNT_ONES "arithmetic": "count_ones($0)" [], "(unsigned)__builtin_popcount($0)" [];
    LEADING_ZEROS "arithmetic": "leading_zeros($0)" [], "(unsigned)__builtin_clzg(0u + $0, 32)" [];
    TRAILING_ZEROS "arithmetic":
        "trailing_zeros($0)" [], "(unsigned)__builtin_ctzg(0u + $0, 32)" [];
    SWAP_BYTES "arithmetic": "swap_bytes($0)" [], "__builtin_bswap32($0)" [];
    WIDE_ADD "arithmetic":
        "(((($0 as i128 << 60) + $1 as i128) >> 68) as i32)" [],
        "(unsigned)((((unsigned __int128)$0 << 60) + $1) >> 68)" [];
    WIDE_OR "arithmetic":
        "(((($0 as i128 << 60) | $1 as i128) >> 68) as i32)" [],
        "(unsigned)((((unsigned __int128)$0 << 60) | $1) >> 68)" [];
    WIDE_MUL "arithmetic":
        "(((($0 as i128 << 60) * $1 as i128) >> 68) as i32)" [],
        "(unsigned)((((unsigned __int128)$0 << 60) * $1) >> 68)" [];
}
