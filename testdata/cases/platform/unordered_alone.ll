; `unordered` accesses that happen one before the other are exact.
; //@ check -> verified
target triple = "x86_64-unknown-linux-gnu"
@x = global i32 0
declare i32 @pthread_create(ptr, ptr, ptr, ptr)
declare i32 @pthread_join(i64, ptr)
declare void @abort()
define ptr @writer(ptr %a) {
  store atomic i32 1, ptr @x unordered, align 4
  ret ptr null
}
define i32 @main() {
  %t = alloca i64
  call i32 @pthread_create(ptr %t, ptr null, ptr @writer, ptr null)
  %id = load i64, ptr %t
  call i32 @pthread_join(i64 %id, ptr null)
  %a = load atomic i32, ptr @x unordered, align 4
  %stale = icmp ne i32 %a, 1
  br i1 %stale, label %bad, label %end
bad:
  call void @abort()
  unreachable
end:
  ret i32 0
}
