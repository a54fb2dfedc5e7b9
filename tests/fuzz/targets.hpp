// What the fuzzers call, and what the tests replay inputs with.
#pragma once

#include <string>

namespace fuzz {

/// `target` is json, safetensors, y4m, pnm, png, jpeg, pel, pli, pld, depth_map, npy, patches, pls
/// or loop_y4m. Returns the error that the input met, or nothing. Any other outcome is a fault.
std::string run(const std::string& target, const std::string& bytes);

}  // namespace fuzz
