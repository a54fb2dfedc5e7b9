// What the tests of the tools share.
#pragma once

#include "support/models.hpp"
#include "support/pictures.hpp"

using namespace pelnet;
using Bytes = test::Image<std::uint8_t>;
using Words = test::Image<std::uint16_t>;

namespace test {

template <class Tool>
Tool made(const Model& model) {
  const Result<Tool> tool = Tool::create(model);
  REQUIRE_OK(tool);
  return *tool;
}

/// A tool, and scratch for three threads that is full of bytes which must not matter.
template <class Tool>
struct Rig {
  explicit Rig(const Model& model)
      : tool(made<Tool>(model)), scratch(tool.scratch_size({3}), std::byte{0x55}) {}

  Tool tool;
  std::vector<std::byte> scratch;
};

}  // namespace test
