// A network alone, with its input and output in the engine's own layout.
#pragma once

#include "inputs.hpp"
#include "pelnet/engine/engine.hpp"
#include "pelnet/model/split.hpp"
#include "pelnet/tools/image_codec/transforms.hpp"

namespace bench {

/// Returns a model's main network: an image codec's synthesis, or a video filter's filter.
inline pelnet::detail::ModelData graph_of(const std::string& name_or_file) {
  const pelnet::Model whole = model(name_or_file);
  if (whole.tool() == "image_codec")
    return checked(pelnet::detail::image::split_transforms(whole.data())).synthesis;
  if (whole.tool() == "video_filter")
    return pelnet::detail::split_at_second_input(whole.data()).first;
  return whole.data();
}

class NetworkRun {
 public:
  NetworkRun(const pelnet::detail::ModelData& model, pelnet::Size size,
             const pelnet::Context& context)
      : engine_(checked(pelnet::detail::Engine::create(model))),
        context_(context),
        scratch_(engine_.scratch_size(context)),
        in_(size, plan().nodes.front().planes),
        out_(checked(engine_.output_size(size, scratch_)), plan().nodes.back().planes) {}

  const pelnet::detail::Plan& plan() const { return engine_.plan(); }
  /// For a profiler, which wraps the steps.
  void replace_plan(pelnet::detail::Plan plan) {
    engine_ = pelnet::detail::Engine(std::move(plan));
  }
  const pelnet::Context& context() const { return context_; }
  double positions() const { return 1.0 * in_.size.width * in_.size.height; }

  pelnet::Status run() {
    using pelnet::detail::WordRow;
    const auto load = [&](const WordRow& row, int /*worker*/) {
      for (int p = 0; p < in_.planes; ++p) std::copy_n(in_.at(p, row), row.count, row.plane(p));
    };
    const auto store = [&](const WordRow& row, int /*worker*/) {
      for (int p = 0; p < out_.planes; ++p) std::copy_n(row.plane(p), row.count, out_.at(p, row));
    };
    return engine_.run(in_.size, {0, 0, out_.size.width, out_.size.height}, load, store, scratch_,
                       context_);
  }

 private:
  struct Planes {
    pelnet::Size size;
    int planes;
    std::vector<pelnet::detail::Word> words;

    Planes(pelnet::Size each, int count)
        : size(each),
          planes(count),
          words(static_cast<std::size_t>(std::ptrdiff_t{count} * each.width * each.height),
                pelnet::detail::as_bits(0.3F)) {}
    pelnet::detail::Word* at(int plane, const pelnet::detail::WordRow& row) {
      return words.data() + (std::ptrdiff_t{plane} * size.height + row.y) * size.width + row.x;
    }
  };

  pelnet::detail::Engine engine_;
  pelnet::Context context_;
  std::vector<std::byte> scratch_;
  Planes in_, out_;
};

}  // namespace bench
