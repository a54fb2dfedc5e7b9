#include "support/models.hpp"

#include "pelnet/model/load.hpp"
#include "support/support.hpp"

namespace test {

pelnet::Result<pelnet::Model> parse(const std::string& bytes) {
  return pelnet::parse_model(bytes.data(), bytes.size());
}

pelnet::Model load(const std::string& relative) {
  const auto model = pelnet::load_model(source_path(relative));
  REQUIRE_OK(model);
  return *model;
}

}  // namespace test
