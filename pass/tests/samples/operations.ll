; Checks itself on what no C program makes a compiler emit for certain.
target triple = "x86_64-unknown-linux-gnu"
target datalayout = "e-m:e-i64:64-i128:128-f80:128-n8:16:32:64-S128"

@four = global [4 x i32] [i32 10, i32 20, i32 30, i32 40]
@bits = global <12 x i1> <i1 1, i1 0, i1 1, i1 0, i1 0, i1 0, i1 0, i1 0, i1 0, i1 1, i1 0, i1 0>
@source = global [100000 x i32] zeroinitializer
@target = global [100000 x i32] zeroinitializer
@inside = alias i32, getelementptr (i8, ptr @four, i64 8)
@table = constant [2 x i32] [
  i32 trunc (i64 sub (i64 ptrtoint (ptr @inside to i64), i64 ptrtoint (ptr @table to i64)) to i32),
  i32 trunc (i64 sub (i64 ptrtoint (ptr dso_local_equivalent @seven to i64), i64 ptrtoint (ptr @table to i64)) to i32)]

declare i8 @__sync_add_and_fetch_1(ptr, i8)
declare i1 @__sync_bool_compare_and_swap_1(ptr, i8, i8)
declare i8 @__sync_val_compare_and_swap_1(ptr, i8, i8)
declare void @__sync_lock_release_1(ptr)
declare i32 @personality(...)

define void @same(i64 %found, i64 %expected) {
  %equal = icmp eq i64 %found, %expected
  br i1 %equal, label %good, label %bad
good:
  ret void
bad:
  call void @llvm.trap()
  unreachable
}

define void @same8(i8 %found, i8 %expected) {
  %a = zext i8 %found to i64
  %b = zext i8 %expected to i64
  call void @same(i64 %a, i64 %b)
  ret void
}

define void @same_lanes(<4 x i32> %found, <4 x i32> %expected) {
  %equal = icmp eq <4 x i32> %found, %expected
  %mask = bitcast <4 x i1> %equal to i4
  %wide = zext i4 %mask to i64
  call void @same(i64 %wide, i64 15)
  ret void
}

define i64 @seven() {
  ret i64 7
}

define void @saturation(i8 %hundred) {
  %a = call i8 @llvm.sadd.sat(i8 %hundred, i8 100)
  call void @same8(i8 %a, i8 127)
  %b = call i8 @llvm.ssub.sat(i8 -100, i8 %hundred)
  call void @same8(i8 %b, i8 -128)
  %c = call i8 @llvm.usub.sat(i8 %hundred, i8 101)
  call void @same8(i8 %c, i8 0)
  %d = call i8 @llvm.sshl.sat(i8 %hundred, i8 1)
  call void @same8(i8 %d, i8 127)
  %e = call i8 @llvm.ushl.sat(i8 %hundred, i8 1)
  call void @same8(i8 %e, i8 200)
  %f = call i8 @llvm.ucmp.i8.i8(i8 %hundred, i8 -1)
  call void @same8(i8 %f, i8 -1)
  %g = call i8 @llvm.fptosi.sat.i8.f32(float -1000.0)
  call void @same8(i8 %g, i8 -128)
  %h = call i8 @llvm.fshl(i8 1, i8 -128, i8 %hundred)
  call void @same8(i8 %h, i8 24)
  %sum = call {i8, i64} @llvm.x86.addcarry.64(i8 %hundred, i64 -1, i64 5)
  %carry = extractvalue {i8, i64} %sum, 0
  %low = extractvalue {i8, i64} %sum, 1
  call void @same8(i8 %carry, i8 1)
  call void @same(i64 %low, i64 5)
  ret void
}

define void @masks(<4 x i1> %first_two) {
  ; The lanes that are masked out lie beyond the array.
  %a = call <4 x i32> @llvm.masked.load.v4i32.p0(ptr @inside, <4 x i1> %first_two, <4 x i32> splat (i32 9))
  call void @same_lanes(<4 x i32> %a, <4 x i32> <i32 30, i32 40, i32 9, i32 9>)
  %places = getelementptr i32, ptr @four, <4 x i8> <i8 3, i8 0, i8 99, i8 -99>
  %b = call <4 x i32> @llvm.masked.gather.v4i32.v4p0(<4 x ptr> %places, <4 x i1> %first_two, <4 x i32> %a)
  call void @same_lanes(<4 x i32> %b, <4 x i32> <i32 40, i32 10, i32 9, i32 9>)
  %last_two = call <4 x i1> @llvm.vector.reverse(<4 x i1> %first_two)
  call void @llvm.masked.compressstore.v4i32(<4 x i32> <i32 1, i32 2, i32 3, i32 4>, ptr @four, <4 x i1> %last_two)
  %c = load <4 x i32>, ptr @four, align 4
  call void @same_lanes(<4 x i32> %c, <4 x i32> <i32 3, i32 4, i32 30, i32 40>)

  %packed = load <12 x i1>, ptr @bits
  %changed = insertelement <12 x i1> %packed, i1 1, i32 11
  store <12 x i1> %changed, ptr @bits
  %thirds = load <3 x i4>, ptr @bits
  %halves = bitcast <3 x i4> %thirds to <2 x i6>
  %high = extractelement <2 x i6> %halves, i32 1
  %wide = zext i6 %high to i64
  call void @same(i64 %wide, i64 40)
  ret void
}

; Gives the class's bit, by asking for each in turn.
define i64 @class(double %value) {
  %long = fpext double %value to x86_fp80
  %nan = call i1 @llvm.is.fpclass(x86_fp80 %long, i32 2)
  %negative_infinity = call i1 @llvm.is.fpclass(x86_fp80 %long, i32 4)
  %negative_zero = call i1 @llvm.is.fpclass(double %value, i32 32)
  %subnormal = call i1 @llvm.is.fpclass(double %value, i32 128)
  %a = select i1 %nan, i64 2, i64 0
  %b = select i1 %negative_infinity, i64 4, i64 %a
  %c = select i1 %negative_zero, i64 32, i64 %b
  %d = select i1 %subnormal, i64 128, i64 %c
  ret i64 %d
}

define void @floats() {
  %a = call i64 @class(double 0x7FF8000000000000)
  call void @same(i64 %a, i64 2)
  %b = call i64 @class(double 0xFFF0000000000000)
  call void @same(i64 %b, i64 4)
  %c = call i64 @class(double -0.0)
  call void @same(i64 %c, i64 32)
  %d = call i64 @class(double 0x0000000000000001)
  call void @same(i64 %d, i64 128)
  %e = call i64 @class(double -1.0)
  call void @same(i64 %e, i64 0)
  %parts = call {double, double} @llvm.modf(double -2.25)
  %fraction = extractvalue {double, double} %parts, 0
  %power = call double @llvm.powi.f64.i32(double %fraction, i32 -2)
  %sum = call double @llvm.vector.reduce.fadd(double %power, <2 x double> <double 1.0, double 2.0>)
  %f = fptosi double %sum to i64
  call void @same(i64 %f, i64 19)
  ret void
}

define void @atomics() {
  %cell = alloca i8
  store i8 5, ptr %cell
  atomicrmw usub_cond ptr %cell, i8 6 monotonic
  %a = atomicrmw usub_sat ptr %cell, i8 6 monotonic
  call void @same8(i8 %a, i8 5)
  %b = call i8 @__sync_add_and_fetch_1(ptr %cell, i8 3)
  call void @same8(i8 %b, i8 3)
  call i1 @__sync_bool_compare_and_swap_1(ptr %cell, i8 3, i8 4)
  %c = call i8 @__sync_val_compare_and_swap_1(ptr %cell, i8 3, i8 9)
  call void @same8(i8 %c, i8 4)
  call void @__sync_lock_release_1(ptr %cell)
  call void asm sideeffect "lock; notb $0", "=*m,*m"(ptr elementtype(i8) %cell, ptr elementtype(i8) %cell)
  %d = load atomic i8, ptr %cell unordered, align 1
  call void @same8(i8 %d, i8 -1)
  ret void
}

define void @huge_values() {
  store i8 6, ptr getelementptr (i32, ptr @source, i64 99999)
  %whole = load [100000 x i32], ptr @source
  store [100000 x i32] zeroinitializer, ptr @source
  store [100000 x i32] %whole, ptr @target
  %last = extractvalue [100000 x i32] %whole, 99999
  %a = trunc i32 %last to i8
  call void @same8(i8 %a, i8 6)
  %b = load i8, ptr getelementptr (i32, ptr @target, i64 99999)
  call void @same8(i8 %b, i8 6)
  ret void
}

define void @unnamed(i32 %named, ...) {
  %list = alloca [24 x i8], align 8
  call void @llvm.va_start(ptr %list)
  %a = va_arg ptr %list, i64
  %b = va_arg ptr %list, <4 x i32>
  call void @llvm.va_end(ptr %list)
  call void @same(i64 %a, i64 1)
  call void @same_lanes(<4 x i32> %b, <4 x i32> splat (i32 2))
  ret void
}

define i32 @main() personality ptr @personality {
start:
  call void @saturation(i8 100)
  call void @masks(<4 x i1> <i1 1, i1 1, i1 0, i1 0>)
  call void @floats()
  call void @atomics()
  call void @huge_values()
  call void (i32, ...) @unnamed(i32 0, i64 1, <4 x i32> splat (i32 2))
  %element = call ptr @llvm.load.relative.i32(ptr @table, i32 0)
  %thirty = load i8, ptr %element
  call void @same8(i8 %thirty, i8 30)
  %function = call ptr @llvm.load.relative.i32(ptr @table, i32 4)
  %result = invoke i64 %function() to label %done unwind label %pad
pad:
  %caught = landingpad {ptr, i32} catch ptr null filter [1 x ptr] [ptr @four]
  br label %done
done:
  %either = phi i64 [%result, %start], [0, %pad]
  call void @same(i64 %either, i64 7)
  ret i32 0
}
