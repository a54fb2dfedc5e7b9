#include "check/support/heap.hpp"

#include <algorithm>
#include <atomic>
#include <cstdint>
#include <cstdlib>
#include <cstring>
#include <new>

// Without AddressSanitizer, this header's macros do nothing.
#if __has_include(<sanitizer/asan_interface.h>)
#include <sanitizer/asan_interface.h>
#else
#define ASAN_POISON_MEMORY_REGION(start, size) static_cast<void>(size)
#define ASAN_UNPOISON_MEMORY_REGION(start, size) static_cast<void>(size)
#endif

namespace {

constexpr long no_limit = -1;

std::atomic<long> allocation_count{0};
std::atomic<long> allocation_limit{no_limit};
std::atomic<std::ptrdiff_t> held_bytes{0};
std::atomic<std::ptrdiff_t> peak_bytes{0};

/// This lies just before each block, since operator delete is not always told the size.
struct BlockHeader {
  void* from_malloc;
  std::size_t size;
};

void* try_allocate(std::size_t size, std::size_t alignment) {
  const std::size_t margin = sizeof(BlockHeader) + alignment;
  if (allocation_count == allocation_limit || size > SIZE_MAX - margin) return nullptr;
  auto* const start = static_cast<char*>(std::malloc(size + margin));
  if (start == nullptr) return nullptr;
  char* block = start + sizeof(BlockHeader);
  block += (0 - reinterpret_cast<std::uintptr_t>(block)) % alignment;
  const BlockHeader header{start, size};
  std::memcpy(block - sizeof header, &header, sizeof header);

  // A sanitizer must still see an access just outside the block.
  const auto bytes_before = static_cast<std::size_t>(block - start);
  ASAN_POISON_MEMORY_REGION(start, bytes_before);
  ASAN_POISON_MEMORY_REGION(block + size, margin - bytes_before);

  ++allocation_count;
  held_bytes += static_cast<std::ptrdiff_t>(size);
  peak_bytes = std::max(peak_bytes.load(), held_bytes.load());
  return block;
}

void* allocate(std::size_t size, std::size_t alignment) {
  if (void* const block = try_allocate(size, alignment)) return block;
#if defined(__cpp_exceptions) || defined(_CPPUNWIND)
  throw std::bad_alloc();
#else
  std::abort();
#endif
}

void release(void* block) {
  if (block == nullptr) return;
  BlockHeader header{};
  char* const place = static_cast<char*>(block) - sizeof header;
  ASAN_UNPOISON_MEMORY_REGION(place, sizeof header);
  std::memcpy(&header, place, sizeof header);
  held_bytes -= static_cast<std::ptrdiff_t>(header.size);
  std::free(header.from_malloc);
}

}  // namespace

void* operator new(std::size_t size) { return allocate(size, __STDCPP_DEFAULT_NEW_ALIGNMENT__); }
void* operator new(std::size_t size, std::align_val_t alignment) {
  return allocate(size, static_cast<std::size_t>(alignment));
}
void* operator new(std::size_t size, const std::nothrow_t& /*tag*/) noexcept {
  return try_allocate(size, __STDCPP_DEFAULT_NEW_ALIGNMENT__);
}
void* operator new(std::size_t size, std::align_val_t alignment,
                   const std::nothrow_t& /*tag*/) noexcept {
  return try_allocate(size, static_cast<std::size_t>(alignment));
}
void operator delete(void* block) noexcept { release(block); }
void operator delete(void* block, std::size_t /*size*/) noexcept { release(block); }
void operator delete(void* block, std::align_val_t /*alignment*/) noexcept { release(block); }
void operator delete(void* block, std::size_t /*size*/, std::align_val_t /*alignment*/) noexcept {
  release(block);
}

namespace check {

long allocations() { return allocation_count; }

void limit_allocations(long allowed) {
  allocation_limit = allowed < 0 ? no_limit : allocation_count + allowed;
}

HeapMeter::HeapMeter() : allocations_before_(allocation_count), bytes_before_(held_bytes) {
  peak_bytes = bytes_before_;
}

long HeapMeter::allocations() const { return allocation_count - allocations_before_; }
std::ptrdiff_t HeapMeter::held() const { return held_bytes - bytes_before_; }
std::ptrdiff_t HeapMeter::peak() const { return peak_bytes - bytes_before_; }

}  // namespace check
