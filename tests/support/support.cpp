#include "support/support.hpp"

#include <cstdlib>
#include <fstream>

namespace test {

std::string source_path(const std::string& relative) { return PELNET_SOURCE_DIR "/" + relative; }

std::string data_path(const std::string& relative) {
  const char* folder = std::getenv("PELNET_DATA");
  return (folder != nullptr ? folder : source_path("../shared/data")) + "/" + relative;
}

Needs needs_data() {
  return {"the data in $PELNET_DATA", std::ifstream(data_path("README.md")).good()};
}

}  // namespace test
