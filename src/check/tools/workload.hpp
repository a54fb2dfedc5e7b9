// Workloads: the calls that a host makes of each tool, on synthetic pictures. pelnet-check times
// them, and `python bench footprint` measures their memory.
#pragma once

#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "pelnet/core/context.hpp"
#include "pelnet/core/plane.hpp"
#include "pelnet/model/model.hpp"

namespace check {

struct Settings {
  pelnet::Size picture{640, 360};
  /// The side of a square block. Without it, a tool takes its usual block or the whole picture.
  std::optional<int> block;
  int bit_depth = 8;
  int qp = 32;
  pelnet::Context context;
};

/// A call owns its inputs and outputs, and may be run any number of times.
struct Call {
  std::string name;
  std::function<pelnet::Status()> run;
};

inline std::string size_text(pelnet::Size size) {
  return std::to_string(size.width) + "x" + std::to_string(size.height);
}

struct Workload {
  std::string size;               ///< What one call covers, such as "16x16".
  std::size_t scratch_bytes = 0;  ///< This includes the state that a tool keeps between frames.
  std::vector<Call> calls;
};

/// It holds a created tool, and makes the inputs. Settings that the tool has no use for give
/// Error::unsupported.
using Prepare = std::function<pelnet::Result<Workload>(const Settings&)>;

/// It creates the tool, and does nothing else. `model` is null for a tool that has none.
using Create = pelnet::Result<Prepare>(const pelnet::Model* model);

// T is the type of a sample. Each is compiled for std::uint8_t and std::uint16_t.
template <class T>
pelnet::Result<Prepare> create_atlas_filter(const pelnet::Model* model);
template <class T>
pelnet::Result<Prepare> create_depth_intra(const pelnet::Model* model);
template <class T>
pelnet::Result<Prepare> create_geometric_partition(const pelnet::Model* model);
template <class T>
pelnet::Result<Prepare> create_interpolator(const pelnet::Model* model);
template <class T>
pelnet::Result<Prepare> create_loop_filter(const pelnet::Model* model);
template <class T>
pelnet::Result<Prepare> create_padder(const pelnet::Model* model);
template <class T>
pelnet::Result<Prepare> create_video_filter(const pelnet::Model* model);
template <class T>
pelnet::Result<Prepare> create_vvc_intra(const pelnet::Model* model);
Create create_depth_codec;
Create create_image_codec;
Create create_network;
Create create_perceptron;

struct Tool {
  /// A flag for each setting that a tool has a use for.
  enum Takes { model = 1, block = 2, threads = 4, levels = 8 };

  /// For a tool with a model, this is what Model::tool() returns.
  const char* name;
  int takes;
  int usual_bit_depth;
  Create* create_8_bit;
  Create* create_deeper;
};

/// Returns every tool that can be timed.
std::vector<Tool> tools();

}  // namespace check

/// This compiles a Create function for both types of sample.
// NOLINTBEGIN(bugprone-macro-parentheses)
#define PELNET_CHECK_COMPILE(function)                                           \
  template pelnet::Result<Prepare> function<std::uint8_t>(const pelnet::Model*); \
  template pelnet::Result<Prepare> function<std::uint16_t>(const pelnet::Model*)
// NOLINTEND(bugprone-macro-parentheses)
