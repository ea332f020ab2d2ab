"""The frame of one call from Python, through which compiled code gets memory and reports a failure.

A frame is a row of 64-bit words: those named below, then the arguments, then the results. An array goes in
as its Python object, and comes out as the address of its data and its shape.
"""

from __future__ import annotations

# The thread-local slot that points to the frame, the latest block of memory, and what went wrong.
SLOT, LATEST_BLOCK, FAILURE, FIRST_ARGUMENT = range(4)
RAISED, OUT_OF_MEMORY = 1, 2
# numba's counting of references. The frame owns all memory, so these are defined below to do nothing.
COUNTING = ("NRT_incref", "NRT_decref")

# Each block begins with the address of the one before it.
SUPPORT = f"""
@slot = internal global ptr null

declare i32 @PyThread_tss_set(ptr, ptr)
declare ptr @PyThread_tss_get(ptr)
declare noalias ptr @malloc(i64)
declare noalias ptr @calloc(i64, i64)
declare void @free(ptr)

define void @NRT_incref(ptr %array) {{ ret void }}
define void @NRT_decref(ptr %array) {{ ret void }}

define void @ngrc.begin(ptr %frame) {{
  %slot = load ptr, ptr %frame
  store atomic ptr %slot, ptr @slot unordered, align 8
  call i32 @PyThread_tss_set(ptr %slot, ptr %frame)
  ret void
}}

define internal ptr @word(i64 %number) {{
  %slot = load atomic ptr, ptr @slot unordered, align 8
  %frame = call ptr @PyThread_tss_get(ptr %slot)
  %word = getelementptr i64, ptr %frame, i64 %number
  ret ptr %word
}}

define void @ngrc.fail(i64 %how) noinline cold {{
  %word = call ptr @word(i64 {FAILURE})
  %before = load i64, ptr %word
  %after = or i64 %before, %how
  store i64 %after, ptr %word
  ret void
}}

define noalias ptr @ngrc.allocate(i64 %size, i1 %zeroed) noinline {{
  %whole = add i64 %size, 16
  %is_negative = icmp slt i64 %size, 0
  br i1 %is_negative, label %refused, label %choose
choose:
  br i1 %zeroed, label %clean, label %dirty
clean:
  %zeros = call ptr @calloc(i64 %whole, i64 1)
  br label %check
dirty:
  %anything = call ptr @malloc(i64 %whole)
  br label %check
check:
  %block = phi ptr [%zeros, %clean], [%anything, %dirty]
  %is_null = icmp eq ptr %block, null
  br i1 %is_null, label %refused, label %chain
refused:
  call void @ngrc.fail(i64 {OUT_OF_MEMORY})
  ret ptr null
chain:
  %latest = call ptr @word(i64 {LATEST_BLOCK})
  %earlier = load ptr, ptr %latest
  store ptr %earlier, ptr %block
  store ptr %block, ptr %latest
  %data = getelementptr i8, ptr %block, i64 16
  ret ptr %data
}}

define ptr @ngrc.latest() noinline {{
  %latest = call ptr @word(i64 {LATEST_BLOCK})
  %block = load ptr, ptr %latest
  ret ptr %block
}}

; Frees the blocks that came after one, and says whether the call has failed.
define zeroext i1 @ngrc.release(ptr %kept) noinline {{
  %latest = call ptr @word(i64 {LATEST_BLOCK})
  br label %next
next:
  %block = load ptr, ptr %latest
  %is_done = icmp eq ptr %block, %kept
  br i1 %is_done, label %done, label %free
free:
  %earlier = load ptr, ptr %block
  store ptr %earlier, ptr %latest
  call void @free(ptr %block)
  br label %next
done:
  %word = call ptr @word(i64 {FAILURE})
  %failure = load i64, ptr %word
  %has_failed = icmp ne i64 %failure, 0
  ret i1 %has_failed
}}
"""
