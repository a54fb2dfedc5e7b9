#include "support/support.hpp"

#include <atomic>
#include <cstdlib>
#include <fstream>
#include <new>

namespace {
std::atomic<long> allocation_count{0}, allocation_limit{-1};
}

void* operator new(std::size_t size, const std::nothrow_t& /*tag*/) noexcept {
  if (allocation_count == allocation_limit) return nullptr;
  ++allocation_count;
  return std::malloc(size == 0 ? 1 : size);
}
void* operator new(std::size_t size) {
  if (void* memory = operator new(size, std::nothrow)) return memory;
  throw std::bad_alloc();
}
void operator delete(void* memory) noexcept { std::free(memory); }
void operator delete(void* memory, std::size_t /*size*/) noexcept { std::free(memory); }

namespace test {

std::string source_path(const std::string& relative) { return PELNET_SOURCE_DIR "/" + relative; }

std::string data_path(const std::string& relative) {
  const char* folder = std::getenv("PELNET_DATA");
  return (folder != nullptr ? folder : source_path("../shared/data")) + "/" + relative;
}

Needs needs_data() {
  return {"the data in $PELNET_DATA", std::ifstream(data_path("README.md")).good()};
}

long allocations() { return allocation_count; }

void limit_allocations(long allowed) {
  allocation_limit = allowed < 0 ? -1 : allocation_count + allowed;
}

}  // namespace test
