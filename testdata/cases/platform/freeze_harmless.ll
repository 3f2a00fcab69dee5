; Frozen bits that are masked off, or whose branch has arms that agree, decide nothing.
; //@ check -> verified
target triple = "x86_64-unknown-linux-gnu"
@out = global i32 0
declare ptr @malloc(i64)
declare void @abort()
define i32 @main() {
  %p = call ptr @malloc(i64 4)
  store i8 5, ptr %p
  %v = load i32, ptr %p
  %f = freeze i32 %v
  %low = and i32 %f, 255
  %wrong = icmp ne i32 %low, 5
  br i1 %wrong, label %bad, label %unswitch
unswitch:
  %negative = icmp slt i32 %f, 0
  br i1 %negative, label %left, label %right
left:
  store i32 1, ptr @out
  ret i32 0
right:
  store i32 %low, ptr @out
  store i32 1, ptr @out
  ret i32 0
bad:
  call void @abort()
  unreachable
}
