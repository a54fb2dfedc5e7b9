// The files that say what is right. cmake/EmbedPinned.cmake compiles them in, so that a program
// needs no source tree.
#pragma once

#include <string_view>

namespace check {

/// The text of tests/portability/hashes.txt.
std::string_view pinned_outputs();

/// A line "NAME HASH" for each released model, with its Model::hash() in hexadecimal.
std::string_view pinned_models();

/// Returns the bytes of the stream with this file name in tests/released, or none.
std::string_view released_stream(std::string_view name);

}  // namespace check
