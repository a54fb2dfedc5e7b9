// Groups a model's picture layers into streams.
//
// A layer on whole tensors cannot start until the picture that it reads is complete. So an edge
// from a picture layer to such a layer is a barrier, and no stream reaches across one. Each layer
// counts the barriers on its longest path from an input:
//
//     input - conv - conv =|= reduce - picture - combine - conv        =|= is the barrier
//                      \__________________________/
//       0      0      0         1         1         1       1
//
// `reduce` works on whole tensors, and `picture` is an alias, which declares its result to be a
// picture. Picture layers that are connected and have the same count form a stream. Here there are
// two. Stages run in the order of their counts, and at each count the whole layers run before the
// streams.
#pragma once

#include <numeric>

#include "pelnet/engine/compile/graph.hpp"

namespace pelnet::detail {

/// Disjoint sets of the numbers 0 to size - 1. The root of a set is its least member.
class UnionFind {
 public:
  explicit UnionFind(int size) : parents_(static_cast<std::size_t>(size)) {
    std::iota(parents_.begin(), parents_.end(), 0);
  }

  int root(int member) {
    while (parent(member) != member) {
      // Path halving keeps later searches short.
      const int grandparent = parent(parent(member));
      parent(member) = grandparent;
      member = grandparent;
    }
    return member;
  }

  void unite(int a, int b) {
    const int root_a = root(a);
    const int root_b = root(b);
    parent(std::max(root_a, root_b)) = std::min(root_a, root_b);
  }

 private:
  int& parent(int member) { return parents_[static_cast<std::size_t>(member)]; }

  std::vector<int> parents_;
};

/// The layers of one stream, and what it reads and writes. Every layer is given by its index in the
/// graph.
struct Stream {
  struct Output {
    int layer = 0;
    /// The index of the model's output that the layer is written to. Without one, it is written to
    /// a buffer for later stages to read.
    std::optional<std::size_t> port;
  };

  int barriers = 0;         ///< The count of barriers, which all its layers share.
  std::vector<int> inputs;  ///< The layers outside the stream that it reads, in rising order.
  std::vector<int> layers;  ///< Its own layers, in rising order.
  /// A layer is listed once if later stages read it, and once for each output of the model that it
  /// is. There are none if nothing needs the stream.
  std::vector<Output> outputs;
};

/// Returns the count of barriers before each layer.
PELNET_COLD inline std::vector<int> count_barriers(const ModelGraph& graph) {
  std::vector<int> counts;
  for (const GraphLayer& layer : graph.layers) {
    const bool needs_whole_input = layer.kind == LayerKind::whole || layer.kind == LayerKind::alias;
    int count = 0;
    for (const int input : layer.inputs) {
      const bool is_barrier = needs_whole_input && graph[input].kind == LayerKind::picture;
      count = std::max(count, counts[static_cast<std::size_t>(input)] + (is_barrier ? 1 : 0));
    }
    counts.push_back(layer.kind == LayerKind::input ? 0 : count);
  }
  return counts;
}

/// Returns the streams in the order of their first layers. `barriers` is from count_barriers().
PELNET_COLD inline std::vector<Stream> find_streams(const ModelGraph& graph,
                                                    const std::vector<int>& barriers) {
  const auto is_picture = [&](int index) { return graph[index].kind == LayerKind::picture; };
  const auto barriers_of = [&](int index) { return barriers[static_cast<std::size_t>(index)]; };
  const auto is_in_stream_of = [&](int input, int reader) {
    return is_picture(input) && is_picture(reader) && barriers_of(input) == barriers_of(reader);
  };

  UnionFind sets(graph.size());
  std::vector<bool> is_read_by_later_stage(graph.layers.size());
  for (int index = 0; index < graph.size(); ++index) {
    if (graph[index].kind == LayerKind::output) continue;
    for (const int input : graph[index].inputs) {
      if (is_in_stream_of(input, index)) {
        sets.unite(input, index);
      } else {
        is_read_by_later_stage[static_cast<std::size_t>(input)] = true;
      }
    }
  }

  std::vector<Stream> streams;
  std::vector<std::size_t> stream_of_root(graph.layers.size());
  for (int index = 0; index < graph.size(); ++index) {
    if (!is_picture(index)) continue;
    const int root = sets.root(index);
    if (root == index) {
      stream_of_root[static_cast<std::size_t>(root)] = streams.size();
      streams.emplace_back().barriers = barriers_of(index);
    }
    Stream& stream = streams[stream_of_root[static_cast<std::size_t>(root)]];
    stream.layers.push_back(index);
    for (const int input : graph[index].inputs) {
      if (is_in_stream_of(input, index)) continue;
      const auto place = std::lower_bound(stream.inputs.begin(), stream.inputs.end(), input);
      if (place == stream.inputs.end() || *place != input) stream.inputs.insert(place, input);
    }
    if (is_read_by_later_stage[static_cast<std::size_t>(index)])
      stream.outputs.push_back({index, std::nullopt});
    for (std::size_t port = 0; port < graph.outputs.size(); ++port) {
      if (graph.outputs[port].layer == index) stream.outputs.push_back({index, port});
    }
  }
  return streams;
}

}  // namespace pelnet::detail
