// libFuzzer's entry. $PELNET_FUZZ names the target.
#include <cstdint>
#include <cstdlib>

#include "fuzz/targets.hpp"

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  static const char* const target = std::getenv("PELNET_FUZZ");
  fuzz::run(target != nullptr ? target : "json", std::string(data, data + size));
  return 0;
}
